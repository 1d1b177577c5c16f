"""Lines: populations in which mutators keep arising, followed for a set time."""

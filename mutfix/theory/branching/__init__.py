"""Our branching theory, which follows a mutator's lineage through every fitness class."""

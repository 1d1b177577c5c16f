"""Our branching theory, which follows a mutator's lineage through every fitness class.

:mod:`.static` solves it for a wild type that does not mutate, and :mod:`.adapting` for one that
adapts. :mod:`.extent` says how long and over which classes a lineage is followed, and
:mod:`.validity` where the theory holds.
"""

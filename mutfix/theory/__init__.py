"""The theories: the supplement's in :mod:`.paper`, and ours in :mod:`.branching`.

Each function here takes either a Model or a Population, and arguments that are checked already.
"""

"""The theories: the supplement's in :mod:`.paper`, and ours in :mod:`.branching`.

:mod:`.reduction` turns a Population into the Model that the supplement's theory needs, and
:mod:`.conditions` words the conditions under which either theory holds. Most functions here take
arguments that are checked already.
"""

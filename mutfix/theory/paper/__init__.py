"""The supplement's theory: the single-locus approximation (ISLA), and its solvers.

A :class:`~mutfix.Model` becomes five numbers in :mod:`.coefficients`, and every solver works on
those. Read them in this order: :mod:`.master` and :mod:`.chain` (§1), :mod:`.limits` (§2 to §4),
:mod:`.shooting` (§7), :mod:`.selection` (§8), and :mod:`.diffusion`, which is the default solver.
:mod:`.validity` says where each holds. Chapters 1 to 4 derive the formulas.
"""

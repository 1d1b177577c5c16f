"""From a noisy screen of mutations to a distribution of fitness effects (DFE), and its uncertainty.

A *screen* is a table of the measured fitness of single mutants. None of this is from the paper.

- :mod:`.fit` has ``fit_effects`` and its result. Start there.
- :mod:`.spreadsheet` has ``read_table``, which gets the columns out of a user's file.
- :mod:`.reading` turns those into log fitness, with errors from :mod:`.noise`. On the way,
  :mod:`.slips` refuses values that seem to mean something else.
- :mod:`.inference` removes the noise, and fits a tail to the largest beneficial effects.
"""

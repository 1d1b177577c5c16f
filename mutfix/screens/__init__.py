"""From a noisy screen of mutations to a distribution of fitness effects, and its uncertainty.

:mod:`.spreadsheet` reads a user's file, and :mod:`.reading` turns its columns into log fitness,
with errors from :mod:`.noise` and :mod:`.replicates`. :mod:`.slips` refuses values that seem to
mean something else. :mod:`.histogram` removes the noise, and :mod:`.tail` extends the largest
beneficial effects. :mod:`.inference` joins those two, and :mod:`.fit` is what a user sees. None of
this is from the paper.
"""

"""From a noisy screen of mutations to a distribution of fitness effects, and the doubt about it.

:mod:`.reading` turns a user's columns into log fitness. :mod:`.histogram` removes the noise, and
:mod:`.tail` extends the largest beneficial effects. :mod:`.inference` joins those two, and
:mod:`.fit` is what a user sees. None of this is from the paper.
"""

"""What a user describes: a population, its mutations and its life cycle.

:mod:`.model` has the paper's Model, :mod:`.population` the general Population, and :mod:`.kinds`
all that depends on which of the two it is. :mod:`.effects` has the distributions of fitness effects
(DFEs), and :mod:`.columns` reads the measured values behind them. :mod:`.life_cycles` has a file
for each life cycle, which defines its step on the plain :mod:`.individuals`.

Three files prepare a description for the engines. :mod:`.scales` estimates its rough scales,
:mod:`.grid` chooses the spacing of its fitness classes, and :mod:`.rules` builds the tables that
the engines follow.
"""

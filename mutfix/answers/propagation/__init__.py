"""The doubt about the inputs, carried to P_fix by Monte Carlo.

:mod:`.inputs` draws the inputs, each draw gets a rough estimate, :mod:`.spread` pools those, and
:mod:`.importance` says which input moved them most.
"""

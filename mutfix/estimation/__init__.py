"""``estimate``: :mod:`.choice` picks between a theory and a simulation.

benchmarks/estimates.py tests the rules and the constants in these files against brute force. Run it
after changing one.
"""

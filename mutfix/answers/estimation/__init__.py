"""``estimate``: :mod:`.choice` picks among the routes, and each ``by_`` file is one of them.

benchmarks/estimates.py tests the rules and the constants in these files against brute force. Run it
after changing one.
"""

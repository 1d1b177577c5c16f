"""Simulations, each a job for :mod:`mutfix.running`. :mod:`.definition` is the paper's own."""

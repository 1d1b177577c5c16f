"""Contests: some mutators against the wild type, until they are lost or fixed."""

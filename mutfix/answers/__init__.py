"""The calls that choose among the theories and the simulations, or combine them."""

"""One module for each engine, and the ensemble code that they share."""

"""Marginal values: the price of every constraint and bound, with integer variables held at their values."""

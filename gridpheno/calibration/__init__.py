"""Fitting a species to rearing data, and holding it against trap catches."""

"""Holding a species against trap catches, and calibrating it on them."""

"""From rearing data to a species file."""

from gridpheno.calibration.fitting.rates import fit_rate_curve

__all__ = ["fit_rate_curve"]

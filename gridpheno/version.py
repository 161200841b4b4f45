"""The version of the package, and of the result files that it writes."""

__version__ = "0.2.0"
RESULT_FORMAT = 2
FORECAST_FORMAT = 1
# Raised only by a correction that changes results, after which old and new pieces must not mix.
NUMERICS = 1

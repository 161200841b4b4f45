"""One module for each command, with a function `register(app)`.

Modules import xarray, Numba and the like inside their functions, to keep `--help` quick.
"""

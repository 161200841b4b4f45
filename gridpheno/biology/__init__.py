"""What a species is: its file format and its curves. Plain NumPy, no xarray."""

"""The Numba kernel: arrays in, arrays out, one cell in each vector lane."""

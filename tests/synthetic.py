"""Seeded weather for tests."""

import numpy as np
import pandas as pd
import xarray as xr


def station(tasmin, tasmax, start="2001-01-01", lat=45.0):
    time = pd.date_range(start, periods=len(tasmin))
    extremes = {"tasmin": tasmin, "tasmax": tasmax}
    variables = {k: ("time", np.float32(v), {"units": "degC"}) for k, v in extremes.items()}
    return xr.Dataset(variables, {"time": time, "lat": lat})


def constant(temperature, days=365, **place):
    return station(*np.full((2, days), temperature), **place)


def grid(seed=0, lat=(42.0, 44.0, 46.0), lon=(8.0, 9.0, 10.0, 11.0), years=(2001, 2001), mean=12):
    """A yearly wave with weather on top. Cells differ by several degrees."""
    rng = np.random.default_rng(seed)
    time = pd.date_range(f"{years[0]}-01-01", f"{years[1]}-12-31")
    lat, lon = np.array(lat, float), np.array(lon, float)
    shape = len(time), len(lat), len(lon)
    wave = -10 * np.cos(2 * np.pi * (time.day_of_year.values - 15) / 365)
    middle = mean + wave[:, None, None] * np.where(lat < 0, -1, 1)[:, None]
    middle = middle + rng.uniform(-4, 4, shape[1:]) + rng.normal(0, 2.5, shape)
    half_range = rng.uniform(2, 7, shape)
    dims = "time", "lat", "lon"
    return xr.Dataset(
        {
            "tasmin": (dims, np.float32(middle - half_range), {"units": "degC"}),
            "tasmax": (dims, np.float32(middle + half_range), {"units": "degC"}),
        },
        {
            "time": time,
            "lat": ("lat", lat, {"standard_name": "latitude", "units": "degrees_north"}),
            "lon": ("lon", lon, {"standard_name": "longitude", "units": "degrees_east"}),
        },
    )

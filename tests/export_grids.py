"""Grids of every kind, with latitudes and longitudes from pyproj."""

import numpy as np
import pyproj
import xarray as xr

LAT = {"standard_name": "latitude", "units": "degrees_north"}
LON = {"standard_name": "longitude", "units": "degrees_east"}


def regular(lat, lon):
    return xr.Dataset(coords={"lat": ("lat", lat, LAT), "lon": ("lon", lon, LON)})


def on_axes(mapping, y, x, dims=("y", "x"), units="m"):
    crs = pyproj.CRS.from_cf(mapping)
    to_degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
    lon, lat = to_degrees.transform(*np.multiply(np.meshgrid(x, y), 1000 if units == "km" else 1))
    names = ["grid_latitude", "grid_longitude"]
    names = [f"projection_{axis}_coordinate" for axis in "yx"] if crs.is_projected else names
    axes = {
        dim: (dim, np.array(values, float), {"standard_name": name, "units": units})
        for dim, values, name in zip(dims, (y, x), names, strict=True)
    }
    places = {"lat": (dims, lat, LAT), "lon": (dims, lon, LON), "crs": ((), 0, mapping)}
    return xr.Dataset(coords=axes | places)


def rotated(pole_lat=39.25, pole_lon=-162.0, first_rlon=-25):
    mapping = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": pole_lat,
        "grid_north_pole_longitude": pole_lon,
    }
    axes = 2 + 0.44 * np.arange(6), first_rlon + 0.44 * np.arange(7)
    return on_axes(mapping, *axes, ("rlat", "rlon"), "degrees")


def projected(step=1.0, units="m"):
    y, x = np.array([2_600_000, 2_605_000, 2_610_000]), 4_100_000 + 5000 * np.arange(4)
    return on_axes(pyproj.CRS(3035).to_cf(), y / step, x / step, units=units)


def curvilinear():
    return rotated().drop_vars(["crs", "rlat", "rlon"]).rename(rlat="j", rlon="i")


def misdescribed():
    """Its CRS is not the one that its latitudes and longitudes come from."""
    return projected().assign_coords(crs=((), 0, pyproj.CRS(32632).to_cf()))


GRIDS = {
    "south to north": lambda: regular([42, 44, 46], [8, 9, 10, 11]),
    "north to south": lambda: regular([-30, -32, -34], [-70, -69]),
    "0 to 360": lambda: regular([50, 51], [0, 1, 358, 359]),
    "global": lambda: regular([-30, 0, 30], np.arange(0, 360, 30)),
    "date line": lambda: regular([-17, -16], [178.5, 179.5, 180.5]),
    "date line, odd step": lambda: regular([-17, -16], 178.6 + 0.7 * np.arange(5)),
    "longitude first": lambda: regular([42, 44, 46], [8, 9, 10])[["lon", "lat"]],
    "uneven": lambda: regular([40, 41, 42.5, 44.7], [8, 8.7, 10]),
    "one column": lambda: regular([40, 41, 43], [24.25]),
    "projected": projected,
    "projected in km": lambda: projected(1000, "km"),
    "projected, x first": lambda: projected().transpose("x", "y"),
    "rotated": rotated,
    "rotated over the date line": lambda: rotated(50, 0, -1.3),
    "curvilinear": curvilinear,
    "misdescribed": misdescribed,
}


def space_of(grid):
    return grid["lat"].dims if grid["lat"].ndim == 2 else [str(dim) for dim in grid.sizes]


def labelled(grid, scenarios=("baseline", "+2K")):
    """A result whose values count up from 0, except that the first is missing."""
    dims = "scenario", "year", *space_of(grid)
    result = grid.assign_coords(scenario=list(scenarios), year=[2001, 2002])
    shape = [result.sizes[dim] for dim in dims]
    values = np.arange(np.prod(shape), dtype="f4").reshape(shape)
    status = np.zeros(shape, "i1")
    first_cell = (..., *[0] * (len(dims) - 2))
    values.flat[0], status[first_cell] = np.nan, 1
    flags = {"flag_values": np.int8([0, 1]), "flag_meanings": "complete no_data"}
    result = result.assign(generations=(dims, values), status=(dims, status, flags))
    return result.assign_attrs(gridpheno_format=1)

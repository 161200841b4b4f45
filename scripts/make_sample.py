"""Make the bundled sample: the Delaware basin's catchment units, put on a regular grid.

Usage: python scripts/make_sample.py delaware_merged.nc

The input holds tmin, tmax (°F), lat, lon and elevation on nhm_id: the files tmin.nc, tmax.nc
and parameters_dis_hru.nc of pywatershed/data/drb_2yr in the pywatershed 2.0.4 wheel, merged.
"""

import sys

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from gridpheno.sample import DELAWARE

STEP_DEGREES, NEIGHBOURS, REACH_KM, KM_PER_DEGREE = 0.05, 4, 9.0, 111.2


def axis(values: np.ndarray) -> np.ndarray:
    first, last = np.floor(values.min() / STEP_DEGREES), np.floor(values.max() / STEP_DEGREES)
    return ((np.arange(first - 1, last + 2) + 0.5) * STEP_DEGREES).round(3)


def main(source: str) -> None:
    units = xr.load_dataset(source)
    lat, lon = axis(units["lat"].values), axis(units["lon"].values)
    scale = KM_PER_DEGREE * np.array([1, np.cos(np.radians(lat.mean()))])
    cells = np.stack(np.meshgrid(lat, lon, indexing="ij"), axis=-1) * scale
    distance, nearest = KDTree(np.c_[units["lat"], units["lon"]] * scale).query(cells, NEIGHBOURS)
    weights = 1 / np.maximum(distance, 0.5) ** 2
    weights /= weights.sum(axis=-1, keepdims=True)
    weights[distance[..., 0] > REACH_KM] = np.nan

    def regridded(name: str) -> np.ndarray:
        return (units[name].values[..., nearest] * weights).sum(axis=-1)

    variables = {
        f"tas{end}": (
            ("time", "lat", "lon"),
            (regridded(f"t{end}") - 32) / 1.8,
            {
                "standard_name": "air_temperature",
                "long_name": f"daily {end}imum temperature, regridded",
                "cell_methods": f"time: {end}imum",
                "units": "degC",
            },
        )
        for end in ("min", "max")
    }
    height = {"standard_name": "surface_altitude", "units": "m"}
    sample = xr.Dataset(
        variables | {"elevation": (("lat", "lon"), np.float32(regridded("elevation")), height)},
        {
            "time": units["time"].values,
            "lat": ("lat", lat, {"standard_name": "latitude", "units": "degrees_north"}),
            "lon": ("lon", lon, {"standard_name": "longitude", "units": "degrees_east"}),
        },
        {
            "title": "Delaware River basin, 1979-80, regridded from catchment units",
            "source": "U.S. Geological Survey, pywatershed 2.0.4 (pywatershed/data/drb_2yr)",
            "license": "CC0 1.0",
            "comment": f"Regridded for demonstration by inverse squared distance from the nearest "
            f"{NEIGHBOURS} of {units.sizes['nhm_id']} unit centres, and rounded to 0.1 degC.",
        },
    )
    packed = {"dtype": "int16", "scale_factor": np.float32(0.1), "_FillValue": -32768}
    encoding = dict.fromkeys(variables, packed | {"zlib": True, "complevel": 9})
    sample.to_netcdf(DELAWARE, encoding=encoding)
    print(f"Wrote {DELAWARE}, {DELAWARE.stat().st_size / 1e6:.2f} MB")


if __name__ == "__main__":
    main(sys.argv[1])

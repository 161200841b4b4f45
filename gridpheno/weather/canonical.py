"""The one form in which weather reaches the model.

``time``
    Every day from the first to the last, once and in order, stamped at midnight. It is
    datetime64, or cftime in the ``noleap`` calendar. An absent day holds NaN.
``tasmin``, ``tasmax`` (time, *space)
    float32, °C. The spatial dimensions are the input's own: two, one or none.
``tas_hourly`` (time, hour, *space)
    Only for sub-daily input. ``hour`` holds 24 local solar times.
``rsds`` (time, *space) or ``rsds_hourly`` (time, hour, *space)
    Optional: mean global radiation in W/m².
``hurs`` (time, *space)
    Optional: mean relative humidity in per cent.

One coordinate has the standard name ``latitude`` and, where it is known, one ``longitude``.
A CRS, where there is one, is a scalar CF grid mapping coordinate named ``crs``.
Dask chunks, if any, are whole multiples of the stored ones, so a chunk is the unit of reading.
The attributes ``gridpheno_inputs`` and ``gridpheno_notes`` hold, one to a line, the files that
were read and what was assumed or repaired.
"""

import numpy as np
import xarray as xr

from gridpheno.common.errors import GridphenoError
from gridpheno.geo.places import Places, coordinate

CRS = "crs"
INPUTS, NOTES = "gridpheno_inputs", "gridpheno_notes"
# Days of a season that can give a first flight. Less is refused.
SHORTEST_SEASON = 90


def spatial_dims(weather: xr.Dataset) -> tuple[str, ...]:
    return tuple(str(dim) for dim in weather["tasmin"].dims if dim != "time")


def places(weather: xr.Dataset) -> Places:
    return Places.of(weather, spatial_dims(weather))


def cell_values(weather: xr.Dataset, values: xr.DataArray) -> np.ndarray:
    """`values` broadcast to the weather's spatial shape, without a copy."""
    sizes = {dim: weather.sizes[dim] for dim in spatial_dims(weather)}
    return values.variable.set_dims(sizes).values


def latitudes(weather: xr.Dataset) -> np.ndarray:
    latitude = coordinate(weather, "latitude")
    if latitude is None:
        raise GridphenoError(
            "The weather has no latitude, which decides day length and hemisphere. "
            "Give it with --lat."
        )
    return cell_values(weather, latitude)


def grid_of(weather: xr.Dataset) -> xr.Dataset:
    """The coordinates that describe space, loaded, and free of the input's storage settings."""
    space = set(spatial_dims(weather))
    coords = {
        name: xr.Variable(c.dims, c.values, {k: v for k, v in c.attrs.items() if k != "bounds"})
        for name, c in weather.coords.items()
        if space.issuperset(c.dims)
    }
    return xr.Dataset(coords=coords)

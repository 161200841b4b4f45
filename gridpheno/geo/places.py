"""The centres of the cells of a Dataset, whether they form a grid, a list or a single site."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from gridpheno.geo.sphere import EARTH_RADIUS_KM, unit_vectors

# How far the data of a station or a lone cell are taken to hold.
LONE_REACH_KM = 50.0
_SAME_PLACE_DEGREES = 1e-4


def coordinate(data: xr.Dataset | xr.DataArray, standard_name: str) -> xr.DataArray | None:
    """The coordinate with this standard name, in weather or in a result."""
    named = (c for c in data.coords.values() if c.attrs.get("standard_name") == standard_name)
    return next(named, None)


@dataclass(frozen=True, eq=False)
class Places:
    """Cell centres in degrees, over the spatial dimensions. NaN where they are not known."""

    dims: tuple[str, ...]
    lat: np.ndarray
    lon: np.ndarray

    @classmethod
    def of(cls, data: xr.Dataset | xr.DataArray, dims: tuple[str, ...]) -> "Places":
        sizes = {dim: data.sizes[dim] for dim in dims}

        def degrees(axis: str) -> np.ndarray:
            known = coordinate(data, axis)
            values = xr.Variable((), np.nan) if known is None else known.variable.astype(float)
            return values.compute().set_dims(sizes).values

        return cls(dims, degrees("latitude"), degrees("longitude"))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.lat.shape

    @property
    def are_known(self) -> bool:
        return bool(np.isfinite(self.lat + self.lon).any())

    @property
    def are_a_grid(self) -> bool:
        return self.lat.ndim == 2 and min(self.shape) > 1

    def vectors(self, cells: np.ndarray | slice = slice(None)) -> np.ndarray:
        """(cell, 3) on the unit sphere. An unknown place lies at its centre, far from all."""
        return np.nan_to_num(unit_vectors(self.lon.flat[cells], self.lat.flat[cells]))

    def same_as(self, other: "Places") -> bool:
        if self.shape != other.shape:
            return False
        if self.lat.size == 1 and not (self.are_known and other.are_known):
            return not abs(self.lat - other.lat) * np.radians(EARTH_RADIUS_KM) > LONE_REACH_KM
        apart = np.fmax(abs(self.lat - other.lat), abs((self.lon - other.lon + 180) % 360 - 180))
        return bool((apart <= _SAME_PLACE_DEGREES).all())

    def box(self, chosen: np.ndarray | bool = True) -> tuple[float, float, float, float]:
        """West, south, east, north. West is the larger where the box crosses the date line."""
        known = np.isfinite(self.lat + self.lon) & chosen
        lat, lon = self.lat[known], np.unique((self.lon[known] + 180) % 360 - 180)
        before_gap = int(np.argmax(np.diff(lon, append=lon[0] + 360)))
        return lon[(before_gap + 1) % len(lon)], lat.min(), lon[before_gap], lat.max()

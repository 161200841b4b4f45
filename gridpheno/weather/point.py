"""Choosing one cell of a grid, or one site of a list."""

import numpy as np
import xarray as xr

from gridpheno.errors import GridphenoError, warn
from gridpheno.weather import canonical

EARTH_RADIUS_KM = 6371.0
# How far a point may lie from weather that has a single cell, whose size is unknown.
LONE_CELL_KM = 50.0


def at_point(weather: xr.Dataset, point: tuple[float, float] | None) -> xr.Dataset:
    """The cell nearest to ``(latitude, longitude)``, with no spatial dimension left."""
    dims, lat = canonical.spatial_dims(weather), canonical.latitudes(weather)
    longitude = canonical.coordinate(weather, "longitude")
    if lat.size == 1 and (point is None or longitude is None):
        return weather.isel(dict.fromkeys(dims, 0))
    if point is None:
        raise GridphenoError(f"The weather has {lat.size} places. Choose one with --point LAT,LON.")
    if len(point) != 2 or not abs(point[0]) <= 90 or not abs(point[1]) <= 360:
        raise GridphenoError(f"{point} is not a point. Give LAT,LON in degrees, as in 47.2,8.7.")
    if longitude is None:
        raise GridphenoError("The weather has no longitudes. Select one place from it first.")
    lon = canonical.cell_values(weather, longitude)
    distances = _kilometres(lat, lon, *point)
    nearest = np.unravel_index(np.nanargmin(distances), lat.shape)
    others = _kilometres(lat, lon, lat[nearest], lon[nearest])
    # The fourth nearest neighbour spans the longer side of a cell that is not square.
    neighbours = np.sort(others[others > 0])[: 4 if lat.ndim == 2 else 1]
    place = f"{lat[nearest]:.3f}, {lon[nearest]:.3f}"
    if distances[nearest] > (neighbours[-1] if len(neighbours) else LONE_CELL_KM):
        raise GridphenoError(
            f"The point {point[0]:g}, {point[1]:g} lies {distances[nearest]:.0f} km from the "
            f"nearest cell, at {place}. Check it: latitude comes first."
        )
    cell = weather.isel(dict(zip(dims, nearest, strict=True))).compute()
    if cell["tasmin"].isnull().all():
        raise GridphenoError(f"The cell at {place} has no data. Move the point onto land.")
    warn(f"Using the cell at {place}, {distances[nearest]:.1f} km from the point.")
    return cell


def _kilometres(lat: np.ndarray, lon: np.ndarray, to_lat: float, to_lon: float) -> np.ndarray:
    north, east = np.radians(lat - to_lat), np.radians(lon - to_lon)
    across = np.cos(np.radians(lat)) * np.cos(np.radians(to_lat)) * np.sin(east / 2) ** 2
    chord = np.sqrt(np.minimum(np.sin(north / 2) ** 2 + across, 1))
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(chord))

"""Weather on a finer terrain model, by a lapse rate.

Coarse temperatures are brought to sea level, interpolated, and taken up to each fine cell.
"""

import math
import re
from collections.abc import Callable

import dask.array as da
import numpy as np
import xarray as xr

from gridpheno.common.errors import GridphenoError, refuse_unknown
from gridpheno.geo.places import LONE_REACH_KM, Places, coordinate
from gridpheno.geo.sphere import EARTH_RADIUS_KM, Box, in_box, lon_lat
from gridpheno.geo.stencil import stencil_of
from gridpheno.model.monthly import daily_course
from gridpheno.scenarios.definitions import Terrain
from gridpheno.scenarios.log import Log
from gridpheno.scenarios.rasters import Raster, open_rasters
from gridpheno.scenarios.regrid import Regridder, Target
from gridpheno.weather import canonical
from gridpheno.weather.space.grid import GRAVITY, HEIGHT
from gridpheno.weather.variables.names import plain
from gridpheno.weather.variables.units import metres

# Refuses to take so many bytes more than the run may, and offers a remedy.
Reserve = Callable[[float, str], None]

MOST_CELLS, _BYTES_FOR_A_CELL = 20_000_000, 200
LOWEST_LAND, HIGHEST_LAND = -500.0, 9000.0
_NAMES = r"elev(ation)?|orog(raphy)?|dem|dtm|alt(itude)?|height|topo|band1|z"
_GLOBE = (-180, -90, 180, 90)
_GEOPOTENTIAL = "m2s2"  # ERA5's m**2 s**-2, in letters and digits alone
# Terrain has to reach this far from a cell's centre, in cells, to give the cell's mean height.
_CORNER = 0.4


class Downscaler:
    """`coarse` is the part of the weather's grid that the terrain needs, and `fine` its own."""

    def __init__(
        self, terrain: Terrain, weather: xr.Dataset, bbox: Box | None, log: Log, reserve: Reserve
    ) -> None:
        self._terrain, self._log, self._reserve = terrain, log, reserve
        own = terrain.tmin_lapse_rate, terrain.tmax_lapse_rate
        self._rates = [terrain.lapse_rate if rate is None else rate for rate in own]
        places = canonical.places(weather)
        if not places.are_known:
            raise GridphenoError(
                f"The weather's place on {terrain.file} is not known. Give --lat and --lon."
            )
        with open_rasters(terrain.file, terrain.crs) as rasters:
            whole = _elevation_among(rasters, terrain.variable, terrain.file)
            raster = self._cut(whole, _around(places, 0.5), bbox)
            coords, fine, heights = raster.grid(), raster.places(), _metres(raster, terrain.file)
            self.coarse = Target(weather.isel(_window(places, fine)))
            self._coarse_heights = self._heights_of_weather(whole)
        valid = self.coarse.land & np.isfinite(self._coarse_heights)
        self._regridder = Regridder(self.coarse.places, valid, fine, "The weather")
        wanted = np.isfinite(heights) & np.logical_and(*in_box(fine.lat, fine.lon, bbox or _GLOBE))
        land = wanted & self._regridder.covered
        if not land.any():
            raise self._apart()
        if missed := int((wanted & ~land).sum()):
            log.warn(f"{missed} cells of {terrain.file} lie beyond the weather, and have no data.")
        self._coords = coords.assign_coords(elevation=(fine.dims, heights, HEIGHT))
        self.fine = Target(self.weather(self.coarse.weather, land), land)
        log.inputs.append(terrain.file)
        low, high = self._rates
        log.note(
            f"Temperatures are interpolated to {terrain.file} and fall with height: minima by "
            f"{low} K/km and maxima by {high} K/km."
        )

    def weather(self, coarse: xr.Dataset, land: np.ndarray) -> xr.Dataset:
        if self._rates[0] != self._rates[1]:  # a range that narrows with height is no sign of cloud
            coarse = coarse.assign(sky_range=abs(coarse["tasmax"] - coarse["tasmin"]))
        at_sea_level = self._lifted(coarse, -self._coarse_heights)
        interpolated = self._regridder.weather(at_sea_level, self._coords, land)
        return self._lifted(interpolated, self._coords["elevation"].values)

    def _lifted(self, weather: xr.Dataset, rise: np.ndarray) -> xr.Dataset:
        time, cooling = weather["time"].dt, {}
        weather = weather.chunk()  # a new Dataset, which may be changed
        for name, rate in zip(("tasmin", "tasmax"), self._rates, strict=True):
            monthly, values = np.broadcast_to(rate, 12)[:, None] / 1000, weather[name].variable
            daily = daily_course(monthly, time.dayofyear.values, time.days_in_year.values == 366)
            rates = da.from_array(daily[:, 0], chunks=values.data.chunks[:1])
            heights = da.from_array(np.asarray(rise, np.float32), chunks=values.data.chunks[1:])
            cooling[name] = xr.Variable("time", rates) * xr.Variable(values.dims[1:], heights)
        if "tas_hourly" in weather:  # each hour keeps its place in the day's range
            hours, low, high = (weather[n].variable for n in ("tas_hourly", "tasmin", "tasmax"))
            place = ((hours - low) / (high - low).where(high != low, 1)).fillna(0.5)
            cooling["tas_hourly"] = (
                place * (cooling["tasmax"] - cooling["tasmin"]) + cooling["tasmin"]
            )
        for name, kelvin in cooling.items():
            weather[name] = weather[name].copy(data=(weather[name].variable - kelvin).data)
        return weather

    def _apart(self) -> GridphenoError:
        return GridphenoError(
            f"{self._terrain.file} has no land where the weather has data. Check its area and "
            "its crs, and --bbox if you gave one."
        )

    def _cut(self, raster: Raster, *boxes: Box | None) -> Raster:
        for box in filter(None, boxes):
            raster = raster.within(box)
            if not raster.values.size:
                raise self._apart()
        if raster.values.size > MOST_CELLS:
            raise GridphenoError(
                f"{self._terrain.file} has {raster.values.size:,} cells here, and the limit is "
                f"{MOST_CELLS:,}. Take a smaller area with --bbox, or coarsen the file."
            )
        self._reserve(raster.values.size * _BYTES_FOR_A_CELL, "cut or coarsen the terrain")
        return raster

    def _heights_of_weather(self, whole: Raster) -> np.ndarray:
        given, coarse = self._terrain.weather_elevation, self.coarse
        if isinstance(given, float):
            if coarse.land.sum() > 1:
                raise GridphenoError(
                    "One number as weather_elevation suits a single station. For a grid, name the "
                    "file of its elevations (orography)."
                )
            return np.full(coarse.places.shape, given)
        if given is not None:
            self._log.inputs.append(given)
            with open_rasters(given, None) as rasters:
                raster = _elevation_among(rasters, None, given).within(_around(coarse.places, 2))
                heights = _metres(raster, given)
                regridder = Regridder(raster.places(), np.isfinite(heights), coarse.places, given)
            return regridder.field(heights[None])[0]
        if "elevation" in coarse.weather.coords:
            return canonical.cell_values(coarse.weather, coarse.weather["elevation"])
        heights = np.array(np.nan)
        if coarse.places.are_a_grid:
            raster = self._cut(whole, _around(coarse.places, 0.5))
            heights = _cell_means(
                coarse.places, raster.places(), _metres(raster, self._terrain.file)
            )
        if not (np.isfinite(heights) & coarse.land).any():
            raise GridphenoError(
                f"The weather states no elevation, and {self._terrain.file} covers none of its "
                "cells in whole. Set weather_elevation in [terrain]: the metres of a station, or "
                "the file of a grid's orography."
            )
        self._log.warn(
            "The weather states no elevation, so each cell is taken to lie at the mean height of "
            f"{self._terrain.file} within it. Set weather_elevation if you have its orography."
        )
        return heights


def _elevation_among(rasters: dict[str, Raster], variable: str | None, path: str) -> Raster:
    maps = [name for name, raster in rasters.items() if raster.dims]
    named = [name for name in maps if re.fullmatch(_NAMES, name.lower())]
    likely = [variable] if variable else maps if len(maps) == 1 else named
    if len(likely) != 1:
        raise GridphenoError(
            f"{path}: it is not clear which of its maps ({', '.join(maps) or 'none'}) is the "
            "elevation. Name it with variable in [terrain], or keep it alone in a file."
        )
    refuse_unknown(likely, rasters, "variable", path)
    raster = rasters[likely[0]]
    others = [dim for dim in raster.values.dims if dim not in raster.dims]
    if any(raster.values.sizes[dim] > 1 for dim in others) or not raster.dims:
        raise GridphenoError(
            f"'{likely[0]}' in {path} is not a single map. Give one of elevations."
        )
    if not raster.crs and coordinate(raster.values, "longitude") is None:
        raise GridphenoError(f'{path} has no CRS. Give it in [terrain], as in crs = "EPSG:2056".')
    return Raster(raster.values.squeeze(others, drop=True), raster.dims, raster.crs)


def _metres(raster: Raster, path: str) -> np.ndarray:
    units = str(raster.values.attrs.get("units", "")).strip().lower()
    scale = 1 / GRAVITY if plain(units) == _GEOPOTENTIAL else metres(units or "m")
    if scale is None:
        raise GridphenoError(f"{path} has the units '{units}'. Give elevations in m or ft.")
    heights = raster.values.values.astype(np.float32) * np.float32(scale)
    if (wrong := (heights < LOWEST_LAND) | (heights > HIGHEST_LAND)).any():
        raise GridphenoError(
            f"{path} has {wrong.sum()} elevations such as {heights[wrong][0]:g} m. Declare its "
            "fill value (nodata), and mask the sea floor."
        )
    return heights


def _around(places: Places, cells: float) -> Box:
    """The box of the centres, with a generous margin of so many cells."""
    degrees = math.degrees(LONE_REACH_KM / EARTH_RADIUS_KM)
    if places.are_a_grid:
        vectors = places.vectors().reshape(*places.shape, 3)
        diagonal = np.linalg.norm(vectors[1:, 1:] - vectors[:-1, :-1], axis=-1).max()
        degrees = cells * math.degrees(diagonal)
    west, south, east, north = places.box()
    south, north = max(south - degrees, -90), min(north + degrees, 90)
    degrees /= math.cos(math.radians(min(max(-south, north), 89)))
    if (east - west) % 360 + 2 * degrees >= 360:
        return -180, south, 180, north
    return (west - degrees + 180) % 360 - 180, south, (east + degrees + 180) % 360 - 180, north


def _window(coarse: Places, fine: Places) -> dict[str, slice]:
    """The cells that the fine ones lie among, and two more all round for coasts."""
    stencil = stencil_of(coarse, fine)
    if not coarse.are_a_grid or not stencil.inside.any():
        return {}
    indices = np.unravel_index(np.unique(stencil.cells[:, stencil.inside]), coarse.shape)
    return {
        dim: slice(max(index.min() - 2, 0), index.max() + 3)
        for dim, index in zip(coarse.dims, indices, strict=True)
    }


def _cell_means(coarse: Places, fine: Places, heights: np.ndarray) -> np.ndarray:
    """The mean height of each coarse cell's land, or NaN if the terrain covers only part of it."""
    stencil = stencil_of(coarse, fine)
    land = stencil.inside & np.isfinite(heights.ravel())
    owners, size = stencil.weights.argmax(axis=0).choose(stencil.cells)[land], coarse.lat.size
    with np.errstate(invalid="ignore"):
        means = np.bincount(owners, heights.ravel()[land], size) / np.bincount(owners, None, size)
    centres = coarse.vectors().reshape(*coarse.shape, 3)
    down, across = np.gradient(centres, axis=(0, 1))
    for step in (down + across, down - across, across - down, -down - across):
        lon, lat = lon_lat(centres + _CORNER * step)
        means[~stencil_of(fine, Places(coarse.dims, lat, lon)).inside] = np.nan
    return means.reshape(coarse.shape)

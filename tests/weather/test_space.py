"""Grids, their coordinate systems, boxes and masks."""

import json

import numpy as np
import pyproj
import pytest
import xarray as xr
from rasterio.transform import from_origin
from synthetic import constant, grid
from weather_files import (
    assert_same_weather,
    coordinate,
    notes,
    projected,
    raster,
    read,
    refusal,
    saved,
    truth,
)

DAYMET = "+proj=lcc +lat_1=25 +lat_2=60 +lat_0=42.5 +lon_0=-100 +ellps=WGS84"
DAYMET_MAPPING = {
    "grid_mapping_name": "lambert_conformal_conic",
    "standard_parallel": [25.0, 60.0],
    "latitude_of_projection_origin": 42.5,
    "longitude_of_central_meridian": -100.0,
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257223563,
}
POLE = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 39.25,
    "grid_north_pole_longitude": -162.0,
}
STEPS = np.arange(4.0)


def rotated(y="rlat", x="rlon"):
    data = truth().rename(lat=y, lon=x).assign_coords({y: STEPS[:3] - 1, x: STEPS - 1})
    return data.assign(rotated_pole=((), 0, POLE))


def crs_of(weather):
    return pyproj.CRS(weather.crs.attrs["crs_wkt"])


@pytest.mark.parametrize("names", [("rlat", "rlon"), ("lat", "lon"), ("y", "x")])
def test_rotated_axes_are_not_taken_for_geographic_ones(names):
    weather = read(rotated(*names))
    assert weather.tasmin.dims == ("time", *names)
    assert coordinate(weather, "latitude")[1, 1] == pytest.approx(50.75)
    assert coordinate(weather, "longitude")[1, 1] == pytest.approx(18)
    assert weather.crs.attrs["grid_north_pole_latitude"] == 39.25
    assert weather[names[0]].attrs["standard_name"] == "grid_latitude"


@pytest.mark.parametrize(("units", "with_degrees"), [("km", False), ("km", True), ("", True)])
def test_kilometres_become_the_metres_of_the_crs(units, with_degrees):
    x, y = 1094.75 + STEPS, -159 - STEPS[:3]
    data, lat, _ = projected(truth(), DAYMET, x, y, units, DAYMET_MAPPING, with_degrees, 1000)
    weather = read(data)
    np.testing.assert_allclose(weather.lat, lat, atol=1e-6)
    np.testing.assert_array_equal(weather.x, x * 1000)
    assert weather.x.attrs["units"] == "m" and weather.tasmin.attrs["grid_mapping"] == "crs"


def test_meteoswiss_mapping_is_lv95():
    mapping = {"grid_mapping_name": "Oblique Mercator (LV95 - CH1903+)"}
    x, y = 2_600_000 + 1000 * STEPS, 1_200_000 + 1000 * STEPS[:3]
    data = projected(truth(), 2056, x, y, "meters_east", mapping)[0].rename(x="E", y="N")
    weather = read(data)
    assert crs_of(weather).to_epsg() == 2056
    # The old observatory of Bern.
    assert (weather.lat[0, 0], weather.lon[0, 0]) == pytest.approx((46.95108, 7.43864), abs=1e-4)
    assert read(data.isel(E=0, N=0)).lat == pytest.approx(46.95108, abs=1e-4)


def test_a_crs_is_never_assumed_and_is_checked():
    x, y = 4_321_000 + 5000 * STEPS, 3_210_000 + 5000 * STEPS[:3]
    bare = projected(truth(), 3035, x, y)[0].drop_vars("projection")
    assert "crs=" in refusal(bare)
    assert read(bare, crs="EPSG:3035").lat[0, 0] == pytest.approx(52)
    assert "crs" not in read(bare, lat=52).coords
    assert "not a known CRS" in refusal(bare, crs="EPSG:99")
    assert "no latitude" in refusal(bare.rename(x="lon", y="lat"))
    wrong, lat, _ = projected(truth(), 3035, x, y, "m", DAYMET_MAPPING, with_degrees=True)
    weather = read(wrong)
    assert "crs" not in weather.coords and "CRS is left out" in notes(weather)
    np.testing.assert_array_equal(weather.lat, lat)
    assert "Check crs=" in refusal(wrong, crs="EPSG:32632")


def test_really_different_grids_are_refused(tmp_path):
    low = saved(truth()[["tasmin"]], tmp_path / "low.nc")
    high = truth()[["tasmax"]]
    for other in (high.assign_coords(lat=high.lat + 0.05), high.isel(lon=slice(3))):
        message = refusal([low, saved(other, tmp_path / "high.nc")])
        assert "grids differ" in message and "low.nc" in message and "high.nc" in message
    part = read([low, tmp_path / "high.nc"], bbox=(-1, 40, 0.05, 50))
    assert_same_weather(part, truth().isel(lon=slice(3)))


def test_different_points_are_not_joined(tmp_path):
    saved(constant(10, lat=45), tmp_path / "a.nc")
    saved(constant(10, lat=47, start="2002-01-01"), tmp_path / "b.nc")
    assert "grids differ" in refusal(tmp_path)


def test_a_point_and_a_grid_of_one_cell_are_one_place(tmp_path):
    cell = truth().isel(lat=[1], lon=[1])
    saved(cell[["tasmin"]], tmp_path / "a.nc")
    saved(cell[["tasmax"]].squeeze(), tmp_path / "b.nc")
    assert_same_weather(read(tmp_path), cell)


def test_a_point_and_a_grid_of_one_cell_are_joined_in_dask_too():
    cell = truth().isel(lat=[1], lon=[1])
    lazy = cell.chunk()
    assert_same_weather(read([lazy[["tasmin"]], lazy[["tasmax"]].squeeze()]), cell)
    early, late = lazy.isel(time=slice(10)), lazy.isel(time=slice(10, None))
    assert_same_weather(read([early, late.squeeze()]), cell)


@pytest.mark.parametrize(
    ("start", "box", "expected"),
    [
        (0, (-20, 40, 10, 50), [-20, -10, 0, 10]),
        (0, (340, 40, 10, 50), [-20, -10, 0, 10]),
        (0, (-80, 40, -60, 50), [280, 290, 300]),
        (-180, (280, 40, 300, 50), [-80, -70, -60]),
        (-180, (160, 40, -170, 50), [160, 170, 180, 190]),
        (0, (-180, 40, 180, 50), list(range(0, 360, 10))),
    ],
)
def test_a_box_in_either_convention(start, box, expected, tmp_path):
    data = grid(lat=(60, 50, 40, 30), lon=start + np.arange(0, 360, 10)).isel(time=slice(20))
    for source in (saved(data, tmp_path / "w.nc"), data.chunk(lon=7)):
        weather = read(source, bbox=box)
        assert weather.lon.values.tolist() == expected and weather.lat.values.tolist() == [50, 40]
        wanted = data.sel(lat=[50, 40], lon=(np.array(expected) - start) % 360 + start)
        np.testing.assert_array_equal(weather.tasmin, wanted.tasmin)


def test_an_empty_box_prints_both_extents():
    message = refusal(truth(), bbox=(46, -0.2, 46.2, 0.1))
    assert "latitude -0.2 to 0.1" in message and "latitude 46 to 46.2" in message
    assert "west, south, east, north" in refusal(truth(), bbox=(1, 50, 2, 40))


def test_a_box_on_a_rotated_grid_and_on_sites():
    whole = read(rotated().fillna(1))
    inside = (whole.lat >= 50.74) & (whole.lon >= 17.9)
    part = read(rotated().fillna(1), bbox=(17.9, 50.74, 30, 60))
    assert part.tasmin.shape == (731, 2, 3) and part.tasmin[0].isnull().any()
    np.testing.assert_array_equal(part.tasmin, whole.tasmin.where(inside, drop=True))
    sites = truth().stack(site=["lat", "lon"]).reset_index("site")
    np.testing.assert_array_equal(
        read(sites, bbox=(0.05, 46, 1, 47)).tasmin, truth().tasmin[..., 3]
    )


def test_masks_of_every_kind(tmp_path):
    keep = np.zeros((3, 4), bool)
    keep[1:, :2] = True
    path = saved(truth(), tmp_path / "w.nc")
    same = xr.Dataset({"orchards": (("lat", "lon"), keep * 1)}, truth().drop_dims("time").coords)
    finer = np.kron(keep, np.ones((3, 3)))[None]
    ring = [[-0.25, 46.05], [-0.05, 46.05], [-0.05, 46.25], [-0.25, 46.25], [-0.25, 46.05]]
    (tmp_path / "m.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    west, north = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform(-0.25, 46.25)
    masks = [
        saved(same.isel(lat=slice(None, None, -1)), tmp_path / "m.nc"),
        raster(tmp_path / "fine.tif", finer, transform=from_origin(-0.25, 46.25, 0.1 / 3, 0.1 / 3)),
        raster(
            tmp_path / "web.tif",
            np.ones((1, 32, 22)),
            "EPSG:3857",
            from_origin(west, north, 1e3, 1e3),
        ),
        tmp_path / "m.geojson",
    ]
    for mask in masks:
        assert_same_weather(read(path, mask=mask), truth().where(keep))
    assert_same_weather(read(truth().chunk(), mask=masks[0]), truth().where(keep))
    assert "keeps no cell" in refusal(path, mask=saved(same * 0, tmp_path / "none.nc"))


def test_a_given_latitude_yields_to_a_grid_but_not_to_a_point():
    weather = read(truth(), lat=10)
    assert weather.lat[0] == 46 and "--lat is not used" in notes(weather)
    weather = read(constant(10, lat=45), lat=-45)
    assert weather.lat == -45 and "in place of" in notes(weather)


def test_elevation_comes_along(tmp_path):
    height = xr.DataArray(np.arange(12.0).reshape(3, 4) * 100, truth().drop_dims("time").coords)
    inside = truth().assign(elev=(height / 0.3048).assign_attrs(units="ft"))
    np.testing.assert_allclose(read(inside).elevation, height, rtol=1e-6)
    saved(truth(), tmp_path / "w.nc")
    saved(height[::-1].to_dataset(name="orog"), tmp_path / "orog.nc")
    np.testing.assert_array_equal(read(tmp_path, bbox=(0, 40, 1, 50)).elevation, height[:, 2:])

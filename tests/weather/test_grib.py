"""GRIB, written here with ecCodes."""

import pickle

import numpy as np
import pytest
from weather_files import read, refusal, subdaily

import gridpheno as gp


@pytest.fixture
def era5_land(tmp_path):
    """Three days of hourly forecasts from 00 UTC, with the hours as their steps."""
    eccodes = pytest.importorskip("eccodes")
    data = subdaily((0.0, 15.0, 30.0), days=3, minutes=60).isel(lat=[0, 0])
    data = data.assign_coords(lat=[46.0, 45.0])
    grid = {"Ni": 3, "Nj": 2, "iDirectionIncrementInDegrees": 15, "jDirectionIncrementInDegrees": 1}
    for end, lat, lon in (("First", 46, 0), ("Last", 45, 30)):
        grid[f"latitudeOf{end}GridPointInDegrees"] = lat
        grid[f"longitudeOf{end}GridPointInDegrees"] = lon
    with (tmp_path / "w.grib").open("wb") as file:
        for hour, values in enumerate(data.t2m.values):
            message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib1")
            when = {"dataDate": 20010101 + hour // 24, "dataTime": 0, "step": hour % 24 + 1}
            for key, value in (grid | {"paramId": 167, "bitsPerValue": 24} | when).items():
                eccodes.codes_set(message, key, value)
            eccodes.codes_set_values(message, values.ravel().astype(float))
            eccodes.codes_write(message, file)
            eccodes.codes_release(message)
    return data, tmp_path / "w.grib"


def test_forecast_steps_give_the_hours(era5_land):
    data, path = era5_land
    sent = pickle.loads(pickle.dumps(gp.open_weather(path)))
    np.testing.assert_allclose(sent.tas_hourly, read(data).tas_hourly, atol=1e-4)
    assert list(path.parent.iterdir()) == [path]


def test_a_cut_off_file_is_refused(era5_land):
    path = era5_land[1]
    path.write_bytes(path.read_bytes()[:-40])
    assert "cut off" in refusal(path)

"""Every real weather file runs with no flag but --lat, or is refused for its true reason.

What a run gives is held against the same cell, read plainly with xarray or pandas.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from synthetic import station
from weather_files import coordinate

import gridpheno as gp

C, K, F = (lambda t: t), (lambda t: t - 273.15), (lambda t: (t - 32) / 1.8)


class Runs(NamedTuple):
    """`columns` are the minimum and maximum, or the one temperature. `said` is in the notes."""

    columns: str
    to_celsius: object
    year: int
    lat: float | None = None
    said: str = ""
    status: int = 0
    # The solar hour of the year's first value.
    shift: int = 0


RUNS = {
    "grid/eobs_germany_t?_2000-2002.nc": Runs("tn,tg", C, 2001, said="no daily maximum"),
    "grid/eobs_germany_tg_2000-2002.nc": Runs("tg", C, 2001, said="daily means alone"),
    "grid/eobs_iberia_1991-2010.nc": Runs("tn,tx", C, 2003, said="on 357 of"),
    "grid/eobs_saar_*.nc": Runs("tn,tx", C, 1976),
    "grid/mhm_*.nc": Runs("tmin,tmax", C, 1990),
    "model/cordex_cclm_*.nc": Runs("tas", K, 2026, said="1991-01-01 to 2020-12-31"),
    "model/cordex_matching_obs_1971-1990.nc": Runs("tas", C, 1983, said="daily means alone"),
    "model/echog_*.nc": Runs("tasmin,tasmax", K, 2050, said="360-day"),
    "model/miroc6_*.nc": Runs("tasmin,tasmax", K, 2099),
    "model/nexgddp_point_hist_1971-1972.nc": Runs("tasmin,tasmax", K, 1972, 48),
    "model/nexgddp_point_rcp85_2070-2071.nc": Runs("tasmin,tasmax", K, 2070, 48),
    "registry/delaware_merged.nc": Runs("tmin,tmax", F, 1980),
    "registry/hourly_transect_24E_2000.nc": Runs("temp", C, 2000, said="+2 h", shift=2),
    "registry/wfde5_us_west_tmean_2000-2001.nc": Runs("tmp", C, 2001, said="can only be degC"),
    "zoo/era5_point_hourly_2014-2018.nc": Runs("tas", K, 2016, 50.25, "-5 h", shift=-5),
    "zoo/meteoswiss_lv95_zurich_1999-2021.nc": Runs("TminD,TmaxD", C, 2003, said="be degC"),
    "zoo/nrcan_point_1971-1972.nc": Runs("tasmin,tasmax", K, 1972, 54),
    "station/ca_toronto_pearson_*.csv": Runs("Min Temp (°C),Max Temp (°C)", C, 1974),
    "station/ch_sion_1981-2024.csv": Runs("tre200dn,tre200dx", C, 2003, 46.22),
    "station/ch_waedenswil_1981-2024.csv": Runs("tre200dn,tre200dx", C, 2003, 47.22),
    "station/ch_zurich_affoltern_1981-2024.csv": Runs("tre200dn,tre200dx", C, 2003, 47.43),
    "station/ch_interlaken_hourly_raw.csv": Runs("tre200h0", C, 2025, 46.67, status=2),
    "station/ch_waedenswil_hourly_2024.csv": Runs("tas", C, 2024, 47.22, "2 days", 3, shift=1),
    "station/it_san_pietro_capofiume_2010-2018.csv": Runs("TMIN,TMAX", C, 2012, 44.63),
    "station/us_daymet_pixel_2000-2002.csv": Runs("tmin (deg c),tmax (deg c)", C, 2001),
    "trap/biglerville_weather.csv": Runs("tmin,tmax", F, 1990, 39.93, "can only be degF"),
}
# The reason, and for what can be opened its days and its lowest and highest value, as published.
REFUSED = {
    "zoo/daymet_lcc_tmin_monthly_2000.nc": ("monthly", None),
    "zoo/era5_newcds_mn2t_mx2t_sparse.nc": ("monthly", None),
    "zoo/gridmet_tmmx_1day.nc": ("too short for a season", None),
    "zoo/eobs_europe_t?_3days.nc": ("too short for a season", (3, -4.7, 42.0)),
    "zoo/era5_newcds_dailymean_202410.nc": ("too short for a season", (31, K(281.1), K(292.9))),
    "zoo/era5_newcds_hourly_201805.nc": ("too short for a season", (31, K(275.5), K(295.3))),
    "zoo/era5_uk_hourly_201903.grib": ("too short for a season", (31, K(265.7), K(291.6))),
    "zoo/haduk_tas*.tif": ("too short for a season", (31, 1.5, 24.5)),
    # It starts on 3 March, two months into the season.
    "station/us_winters_ca_hourly_2008.csv": ("too short for a season", (254, 1.967, 38.365)),
}
SKIPPED_LINES = {"ca_toronto": 25, "us_daymet": 7}


def plain_table(paths):
    skip = next((n for start, n in SKIPPED_LINES.items() if paths[0].name.startswith(start)), 0)
    separator = ";" if "raw" in paths[0].name else ","
    table = pd.concat(pd.read_csv(path, skiprows=skip, sep=separator) for path in paths)
    if "yday" in table:
        return table.set_index(pd.to_datetime(table.year * 1000 + table.yday, format="%Y%j"))
    dates = next(name for name in table if "date" in name.lower() or "time" in name.lower())
    return table.set_index(pd.to_datetime(table[dates], dayfirst=separator == ";"))


def plain_series(paths, run, cell):
    """One year of one cell in °C, as (column, step)."""
    if paths[0].suffix == ".csv":
        table = plain_table(paths)
        return run.to_celsius(table[table.index.year == run.year][run.columns.split(",")].values.T)
    found = {}
    for path in paths:
        with xr.open_dataset(path) as data:
            year = data.isel(cell).isel(time=data.time.dt.year.values == run.year)
            found |= {name: year[name].values for name in year.data_vars if year.sizes["time"]}
    return run.to_celsius(np.array([found[name] for name in run.columns.split(",")]))


@pytest.mark.parametrize(("pattern", "run"), RUNS.items(), ids=list(RUNS))
def test_it_runs(pattern, run, data, cli):
    lat = ["--lat", run.lat] if run.lat else []
    flags = ["-s", "leafroller", "-o", "r.nc", "--years", run.year, "--workers", 1, *lat]
    finished = cli("run", data / pattern, *flags)
    assert finished.status == 0, finished.err
    result = xr.load_dataset("r.nc").isel(scenario=0, year=0)
    assert run.said in result.attrs["gridpheno_notes"] and run.said in finished.err
    flying = np.argwhere(
        np.atleast_1d(result.first_flight.notnull() & (result.status == run.status))
    )
    cell = dict(zip(result.status.dims, flying[len(flying) // 2], strict=False))
    result, values = result.isel(cell), plain_series(sorted(data.glob(pattern)), run, cell)
    if values.shape[1] > 366:
        weather = gp.open_weather(data / pattern, lat=run.lat).isel(cell)
        hours = weather.tas_hourly.sel(time=str(run.year)).values
        np.testing.assert_allclose(hours[1], values[0, 24 - run.shift :][:24], atol=1e-4)
        assert np.nanmax(hours) == pytest.approx(np.nanmax(values), abs=1e-4)
        alone = gp.simulate(weather, "leafroller", years=run.year).first_flight
        assert result.first_flight == alone.values.item()
        return
    if values.shape[1] == 360:
        values = values[:, np.floor((np.arange(365) + 0.5) / 365 * 360).astype(int)]
    elif run.columns == "tn,tg":
        values[1] = 2 * values[1] - values[0]
    latitude = float(coordinate(result, "latitude"))
    start = "2001-01-01" if values.shape[1] < 366 else "2004-01-01"
    plain = station(values[0], values[-1], start, latitude)
    if "daymet" in pattern:
        table = plain_table([data / pattern]).loc[str(run.year)]
        watts = (table["srad (W/m^2)"] * table["dayl (s)"] / 86_400).values
        plain["rsds"] = "time", watts, {"units": "W m-2"}
    expected = gp.simulate(plain, "leafroller").first_flight
    assert float(result.first_flight) == pytest.approx(expected.values.item(), abs=1e-3)


@pytest.mark.parametrize(("pattern", "refusal"), REFUSED.items(), ids=list(REFUSED))
def test_it_is_refused(pattern, refusal, data, cli, tmp_path):
    reason, content = refusal
    finished = cli("run", data / pattern, "-s", "leafroller", "-o", "r.nc", "--lat", 45)
    assert finished.status == 2 and reason in finished.err and not list(tmp_path.iterdir())
    assert min(data.glob(pattern)).name in finished.err
    if content:
        weather = gp.open_weather(data / pattern)
        hours = [weather[name] for name in ("tas_hourly",) if name in weather]
        low, high = hours * 2 or (weather.tasmin, weather.tasmax)
        found = weather.sizes["time"], float(low.min()), float(high.max())
        assert found == pytest.approx(content, abs=0.051)


def test_the_tables_cover_every_weather_file(data):
    covered = {path for pattern in RUNS | REFUSED for path in data.glob(pattern)}
    weather = {path for path in data.glob("*/*") if "codling_moth" not in path.name}
    assert covered == weather


def test_haduk_cells_lie_in_cornwall(data):
    weather = gp.open_weather(data / "zoo/haduk_tas*.tif")
    assert str(weather.time.values[0])[:10] == "2018-05-01"
    lizard_point = weather.sel(x=169_500, y=11_500, method="nearest")
    assert (lizard_point.lat, lizard_point.lon) == pytest.approx((49.96, -5.21), abs=0.02)

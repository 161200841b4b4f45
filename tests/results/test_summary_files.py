"""Summaries of simulated results: in pieces, in files, and against published figures."""

import gc
import tempfile
from pathlib import Path

import numpy as np
import pytest
import synthetic
import xarray as xr
from made_results import values
from pytest import approx

import gridpheno as gp
from gridpheno.results.formats import write_dataset
from gridpheno.results.reading import open_result
from gridpheno.results.summary import seasons


@pytest.fixture(scope="module")
def simulated():
    weather = synthetic.grid(years=(2001, 2003), mean=8)
    weather["tasmin"][:, 0, 0] = np.nan
    return gp.simulate(weather, "codling-moth", warming=[0, 2], flights=2).compute()


def test_pieces_give_the_same_summary_and_leave_nothing_behind(simulated, monkeypatch, tmp_path):
    few = simulated[["status", "first_flight", "generation_count", "flight_size"]]
    whole = gp.summarize(few)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(seasons, "PIECE", 50)
    monkeypatch.setattr(seasons, "SMALL_BYTES", 0)
    computed = []

    def counted(block):
        computed.append(block.size)
        return block

    lazy = few.chunk(lat=2, lon=3)
    lazy["status"].data = lazy["status"].data.map_blocks(counted, meta=np.empty(0, np.int8))
    pieces = gp.summarize(lazy)
    assert pieces.first_flight_median.data.npartitions > 2
    assert sum(computed) == few.status.size
    xr.testing.assert_identical(pieces.compute(), whole)
    del pieces
    gc.collect()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["summary.nc", "summary.zarr"])
def test_the_command_writes_what_python_gives(cli, simulated, name):
    write_dataset(simulated, Path("result.nc"), False)
    assert cli("summarize", "result.nc", "-o", name).status == 0
    stored = open_result(Path(name)).compute()
    xr.testing.assert_equal(stored, gp.summarize(simulated))
    assert stored.gridpheno_summary_format == 1
    assert stored.gridpheno_species == simulated.gridpheno_species
    assert "exists already" in cli("summarize", "result.nc", "-o", name).err
    assert "a summary already" in cli("summarize", name, "-o", "again.nc").err
    assert "also an input" in cli("summarize", "result.nc", "-o", "result.nc", "--overwrite").err


def test_a_newer_summary_is_refused(cli, simulated):
    gp.summarize(simulated).assign_attrs(gridpheno_summary_format=2).to_netcdf("newer.nc")
    finished = cli("plot", "newer.nc", "-o", "maps")
    assert finished.status == 2 and "newer summary format" in finished.err


def test_two_kelvin_at_waedenswil(data):
    """Stoeckli et al. 2012: two weeks earlier, and under 20 % of the years become 70 to 100 %."""
    weather = gp.open_weather(data / "station/ch_waedenswil_1981-2024.csv", lat=47.22)
    summary = gp.summarize(gp.simulate(weather, "codling-moth", warming=[0, 2], years="1981-2009"))
    assert values(summary, "first_flight_mean_change", scenario="+2K") == approx(-14, abs=1)
    today, warmed = values(summary, "summer_ratio_risk")
    assert today < 0.2 and warmed >= 0.7

import pytest
from studies import LAT, LON, saved
from synthetic import grid


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def observed():
    """Two years on six cells, saved as obs.nc."""
    weather = grid(lat=LAT, lon=LON, years=(2001, 2002))
    saved(weather, "obs.nc")
    return weather

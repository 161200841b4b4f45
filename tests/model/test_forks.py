"""Groups of cells that share their first days give the bits that each gives alone."""

import numpy as np
import pytest
import synthetic

import gridpheno as gp
from gridpheno.common.days import day_number
from gridpheno.kernel import layout
from gridpheno.kernel.lanes import LANES
from gridpheno.model.batch import SeasonWeather
from gridpheno.model.program import Program
from gridpheno.model.seasons import GREGORIAN, Season
from gridpheno.model.slots import Reporting

SPECIES = ["codling-moth+dusk", "leafroller", "spotted-wing-drosophila", "cydia-pomonella-pasquali"]
LAT = np.linspace(38, 55, LANES)


def one_group(name):
    """A species, its season, and packed weather with every optional array, some of it NaN."""
    species, random = gp.load_species(name), np.random.default_rng(0)
    season = Season.of(species, GREGORIAN, 2002, south=False)
    cells = synthetic.grid(1, LAT, [0], (2001, 2002))
    low, high = (cells[name].values[:, None, :, 0] for name in ("tasmin", "tasmax"))
    arrays = {"tas_hourly": low + (high - low) * np.hanning(24)[:, None]}
    for name, (least, most) in {"rsds": (50, 300), "hurs": (30, 90), "sky_range": (5, 15)}.items():
        arrays[name] = random.uniform(least, most, low[:, 0].shape)
    arrays["rsds"][::3] = np.nan
    start = day_number(GREGORIAN, 2001)
    batch = SeasonWeather(arrays, start, season).batch(np.arange(LANES), LAT, species, 0)
    return species, season, batch.weather


def changed_from(weather, day, by, names=("minimum", "maximum", "hourly")):
    """In the last lane alone."""
    arrays = {name: getattr(weather, name).copy() for name in names}
    for array in arrays.values():
        array[:, day:, ..., -1] += by
    return weather._replace(**arrays)


def program_for(species, season):
    reporting = Reporting((0.05, 0.5), (), daily=True)
    return Program(species, species.changes_numbers, season, reporting, 0.01, [20, 149, 150, 250])


def run_together(program, groups):
    return program.run(layout.Weather(*map(np.concatenate, zip(*groups, strict=True))))


def assert_each_is_as_alone(species, season, groups):
    together = run_together(program_for(species, season), groups)
    for number, group in enumerate(groups):
        alone = program_for(species, season).run(group)
        for name in ("totals", "sizes", "dates", "census", "cumulative"):
            own = getattr(together, name)[..., number * LANES : (number + 1) * LANES]
            np.testing.assert_array_equal(own, getattr(alone, name), f"{name} of group {number}")


@pytest.mark.parametrize("name", SPECIES)
def test_weather_that_parts_on_any_day(name):
    species, season, weather = one_group(name)
    days = [150, 150, 200, 150, 90, 90, 0, 1, 364, 365, 365, 230, 230]
    groups = [changed_from(weather, day, (-1) ** n * (1 + n / 4)) for n, day in enumerate(days)]
    assert_each_is_as_alone(species, season, groups)


@pytest.mark.parametrize("field", [f for f in layout.Weather._fields if "autumn" not in f])
@pytest.mark.parametrize("name", ["codling-moth", "spotted-wing-drosophila"])
def test_a_difference_in_any_array_is_seen(name, field):
    species, season, weather = one_group(name)
    other = changed_from(weather, 0 if field == "site" else 60, -0.1, [field])
    assert_each_is_as_alone(species, season, [weather, weather, other, weather])


@pytest.mark.parametrize("field", ["autumn_minimum", "autumn_maximum"])
def test_a_difference_in_the_autumn_is_seen(field):
    """Only autumn has cold nights here, and a day whose extremes are crossed is not known."""
    species, season, weather = one_group("codling-moth")
    weather = weather._replace(minimum=np.maximum(weather.minimum, 11))
    other = changed_from(weather, 0, 99 if field == "autumn_minimum" else -99, [field])
    woken = run_together(program_for(species, season), [weather, other]).totals[layout.WOKEN]
    assert woken[LANES - 1] != woken[-1]
    assert_each_is_as_alone(species, season, [weather, weather, other, weather])


def test_only_groups_with_days_in_common_fork():
    species, season, weather = one_group("codling-moth")
    for day in (0, 200):
        program = program_for(species, season)
        run_together(program, [weather, changed_from(weather, day, 2)])
        emerged = program.workspaces[1].records[0].any(axis=1)
        assert np.flatnonzero(emerged).max(initial=-1) <= day - 1
        assert emerged.any() == (day > 0)

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from studies import (
    LAT,
    LON,
    WIDE,
    assert_same_bits,
    case_of,
    job_of,
    names_in,
    saved,
    shift_of,
    study_file,
    warmed,
)
from synthetic import grid

import gridpheno as gp
from gridpheno import GridphenoError, GridphenoWarning

RUN = {"name": "ssp", "kind": "model-run"}
CHANGE = {"name": "delta", "kind": "model-change", "reference": "2001-2002", "future": "2041-2042"}


@pytest.fixture
def models(observed):
    """A is the observations plus 5 K of bias; B has a grid and a calendar of its own."""
    pasts = {
        "A": warmed(observed, 5),
        "B": grid(1, years=(2001, 2002), **WIDE).convert_calendar("360_day", align_on="year"),
    }
    return [
        {
            "name": name,
            "historical": saved(past, f"{name}-past.nc"),
            "runs": {"ssp": saved(warmed(past, kelvin, 40), f"{name}-future.nc")},
        }
        for kelvin, (name, past) in zip((2, 3), pasts.items(), strict=True)
    ]


def layout(job):
    return {(c.member, name): job.years_of(c) for c in job.cases for name in names_in(c)}


def test_a_raw_run_is_its_own_weather_with_its_own_baseline(models, observed):
    result = gp.simulate_study(study_file(RUN, models=models[:1])).compute()
    assert "member" not in result.dims
    assert result["year"].values.tolist() == [2001, 2002, 2041, 2042]
    assert result["warming"].isnull().all()
    expected = gp.simulate(warmed(observed, 5), "leafroller").isel(scenario=0).compute()
    for scenario in ("baseline", "ssp"):
        assert_same_bits(expected, result.sel(scenario=scenario, year=[2001, 2002]))
    assert result["status"].max(["lat", "lon"]).values.tolist() == [[0, 0, 1, 1], [0, 0, 0, 0]]


def test_models_with_other_grids_and_calendars_form_an_ensemble(models):
    result = gp.simulate_study(study_file(RUN, models=models, inputs=None)).compute()
    assert result["member"].values.tolist() == ["A", "B"]
    assert (tuple(result["lat"].values), tuple(result["lon"].values)) == (LAT, LON)
    flight = result["first_flight"].sel(scenario="ssp")
    assert (flight.values[:, 2:] < flight.values[:, :2]).all()


def test_every_member_of_a_change_ensemble_has_the_observed_scenarios(models):
    job = job_of(CHANGE, models=models, warming=[2])
    assert set(layout(job)) == {(m, s) for m in "AB" for s in ("baseline", "+2K", "delta")}
    assert case_of(job, "baseline", "A").shifts is case_of(job, "baseline", "B").shifts
    for member, kelvin in (("A", 2), ("B", 3)):
        np.testing.assert_allclose(shift_of(job, "delta", member).tasmin, kelvin, atol=1e-5)


def test_runs_and_changes_in_one_study_never_share_a_baseline(models, observed):
    job = job_of(CHANGE, RUN, models=models[:1], warming=[2])
    early = [2001, 2002]
    assert layout(job) == {
        ("A", "baseline"): early,
        ("A", "+2K"): early,
        ("A", "delta"): early,
        ("A-raw", "baseline"): early,
        ("A-raw", "ssp"): [*early, 2041, 2042],
    }
    own = case_of(job, "baseline", "A-raw").weather["tasmin"][:730]
    np.testing.assert_allclose(own.values - observed["tasmin"].values, 5, atol=1e-5)
    assert job_of(RUN, models=models[:1], warming=[0]).members == ["observed", "A"]


def test_a_run_without_historical_years_borrows_no_baseline(models):
    del models[0]["historical"]
    assert job_of(RUN, models=models[:1]).scenarios == ["ssp"]
    for keys in ({"models": models}, {"models": models[:1], "warming": [0]}):
        with pytest.raises(GridphenoError, match="A has no historical files"):
            job_of(RUN, **keys)


def test_warming_levels_give_each_member_its_own_years(models):
    Path("levels.csv").write_text(
        "# reference years: 1850 to 1900\n"
        "model, ensemble, exp, warming_level, start_year, end_year\n"
        "A, r1, other, 2.0, 2001, 2002\nA, r1, ssp, 2.0, 2041, 2041\nB, r1, ssp, 2.0, 2042, 2042\n"
        "A, r1, ssp, 3.0, 2041, 2042\nB, r1, ssp, 4.0, , \n"
    )
    keys = {"models": models, "warming_levels": "levels.csv"}
    job = job_of(RUN | {"warming_level": 2}, **keys)
    assert (layout(job)["A", "ssp"], layout(job)["B", "ssp"]) == ([2041], [2042])
    assert "levels.csv" in job.attrs["gridpheno_inputs"]
    with pytest.raises(GridphenoError, match=r"no row for A ssp at 2\.5 K"):
        job_of(RUN | {"warming_level": 2.5}, **keys)
    with pytest.raises(GridphenoError, match="No model of scenario 'ssp' reaches 4 K"):
        job_of(RUN | {"warming_level": 4}, **keys)
    Path("levels.csv").write_text(
        "model,level,first_year,last_year\nA,3,2041,2042\nB,2,2041,2042\n"
    )
    change = {key: value for key, value in CHANGE.items() if key != "future"}
    with pytest.warns(GridphenoWarning, match="B ssp never reaches 3 K"):
        job = job_of(change | {"warming_level": 3}, **keys)
    np.testing.assert_allclose(shift_of(job, "delta").tasmax, 2, atol=1e-5)


@pytest.mark.parametrize(
    ("scenarios", "message"),
    [
        ([RUN | {"years": "2041-2100"}], r"2041-2100 is not within the years of A ssp"),
        ([RUN | {"reference": "1971-2000"}], "Change the reference of scenario 'ssp'"),
        ([RUN | {"run": "spp"}], "no run 'spp'. Did you mean 'ssp'"),
        ([RUN | {"models": "C"}], "names the model 'C'"),
        ([RUN, RUN | {"name": "b", "reference": "2001"}], "different baselines"),
    ],
)
def test_choices_that_the_models_cannot_meet_are_refused(models, scenarios, message):
    with pytest.raises(GridphenoError, match=message):
        job_of(*scenarios, models=models[:1])


def test_one_of_several_runs_is_chosen_by_name_or_not_at_all(models):
    models[0]["runs"]["low"] = "A-future.nc"
    with pytest.warns(GridphenoWarning, match="low leaves out B"):
        assert job_of(RUN | {"name": "low"}, models=models).members == [None]
    with pytest.raises(GridphenoError, match="does not say which run"):
        job_of(RUN | {"name": "future"}, models=models)


def test_years_that_leave_the_baseline_empty_are_pointed_out(models):
    with pytest.warns(GridphenoWarning, match="None of the chosen years lies in baseline"):
        job_of(RUN, models=models[:1], years="2041")


def test_a_station_takes_a_model_at_its_place(models, observed):
    saved(observed.isel(lat=0, lon=1), "obs.nc")
    weather = case_of(job_of(RUN, models=models[:1]), "ssp").weather
    assert weather["tasmax"].dims == ("time",)
    np.testing.assert_array_equal(weather["tasmax"][:730], observed["tasmax"][:, 0, 1] + 5)


def test_draws_are_members_crossed_with_models(models):
    keys = {"species": "codling-moth", "draws": 2}
    job = job_of(CHANGE, models=models, **keys)
    assert job.members == ["A_draw-1", "A_draw-2", "B_draw-1", "B_draw-2"]
    first, second, again = (case_of(job, "delta", member).species for member in job.members[:3])
    assert first == again != second
    assert job_of(**keys).members == ["draw-1", "draw-2"]
    assert job_of(**keys).cases[0].species == first != job_of(**keys, seed=1).cases[0].species


def test_a_model_file_is_never_replaced_by_the_output(models, cli):
    refused = cli("run", study_file(RUN, models=models), "-o", "B-past.nc", "--overwrite")
    assert refused.status == 2 and "also an input" in refused.err
    assert "tasmin" in xr.load_dataset("B-past.nc")

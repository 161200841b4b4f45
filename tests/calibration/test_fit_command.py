from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from synthetic import constant

import gridpheno as gp
from gridpheno import fit_rate_curve
from gridpheno.biology.uncertainty import draw_species

REARING = Path(__file__).parents[2] / "configs" / "rearing"


@pytest.fixture(autouse=True)
def _few_draws_in_plots(monkeypatch):
    """Each draw of a bent curve is a new fit."""
    monkeypatch.setattr("gridpheno.calibration.fitting.plots.DRAWS_SHOWN", 2)


def test_grafs_table_prints_campbells_line(cli):
    done = cli("fit", REARING / "codling-moth.csv", "--template", "codling-moth", "-o", "m.toml")
    assert done.status == 0, done.err
    words = next(line for line in done.out.splitlines() if "campbell" in line).split()
    assert abs(float(words[words.index("threshold") + 1]) - 10.0) < 2 * 0.2
    assert abs(float(words[words.index("constant") + 1]) - 417.2) < 2 * 6.3
    assert "Taken from cydia-pomonella: the life cycle" in done.err
    assert gp.load_species("m.toml").stages["adult"].spread.order == 12


def test_the_file_holds_the_fits_at_full_precision_and_can_be_drawn_from(cli):
    done = cli(
        *("fit", REARING / "leaf-roller.csv", "--laying", REARING / "leaf-roller-eggs.csv"),
        *("--curve", "larva=logan,pupa=lactin", "-o", "out/roller.toml"),
    )
    assert done.status == 0, done.err
    species = gp.load_species("out/roller.toml")
    larva = fit_rate_curve(
        [13, 18.5, 23, 25, 28, 30.5],
        [53.79, 33.78, 22.65, 15.56, 14.91, 25],
        "logan",
        source="leaf-roller.csv",
    )
    assert species.stages["larva"].rate == larva
    assert Path("out/roller.png").read_bytes().startswith(b"\x89PNG")
    drawn = draw_species(species, 5, 0)
    for name in species.stages:
        assert len({float(one.stages[name].rate(20.0)) for one in drawn}) == 5
    assert len({one.stages["larva"].rate.lower for one in drawn}) == 5


def test_data_frames_are_fitted_like_their_files():
    files = REARING / "leaf-roller.csv", REARING / "leaf-roller-eggs.csv"
    frames = [pd.read_csv(file, comment="#") for file in files]
    from_files, from_frames = (
        gp.fit(table, laying=eggs, stages="female", template="codling-moth")
        for table, eggs in (files, frames)
    )
    assert from_frames.text == from_files.text
    assert "the DataFrame" in from_frames.species.stages["adult"].rate.source


@pytest.mark.parametrize("adults", ["", "adult,15,40\nadult,20,20\nadult,25,13\n"])
def test_a_run_of_the_fitted_species_repeats_the_rearing(adults, cli):
    t = np.repeat([14.0, 17, 20, 23], 1500)
    days = np.random.default_rng(0).gamma(9, 400 / (t - 10) / 9)
    name = "post-diapause $\\alpha^$"
    table = pd.DataFrame({"stage": name, "temperature": t, "duration": days})
    Path("t.csv").write_text(table.to_csv(index=False, lineterminator="\n") + adults)
    done = cli("fit", "t.csv", "-o", "t.toml", "--plot", "t.svg")
    assert done.status == 0, done.err
    result = gp.simulate(constant(17.0), "t.toml").compute()
    simulated = result["flight_date"].sel(flight=1).values.ravel() - 1
    np.testing.assert_allclose(simulated, np.percentile(days[t == 17], [5, 50, 95]), rtol=0.04)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "m.toml", "--curve", "briere"], "stage 'post-diapause': there is no briere curve"),
        (["-o", "m.nc"], "ending .toml"),
        (["-o", "m.toml", "--plot", "m.txt"], "Cannot draw m.txt"),
        (["-o", "m.toml", "--units", "rankine"], "--units takes"),
        (["-o", "old.toml"], "old.png exists already"),
        (["-o", "m.toml", "--plot", "old.png/m.png"], "Cannot write"),
    ],
)
def test_a_refusal_leaves_nothing_behind(arguments, message, cli):
    Path("old.png").write_text("mine")
    done = cli("fit", REARING / "codling-moth.csv", *arguments)
    assert done.status == 2
    assert message in done.err
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("old.png", "mine")]


def test_a_run_with_draws_has_members_that_summarize_understands(cli):
    constant(18.0).to_netcdf("steady.nc")
    done = cli(
        "run", "steady.nc", "-s", "codling-moth-2018", "--draws", 3, "--seed", 7, "-o", "r.nc"
    )
    assert done.status == 0, done.err
    result = xr.load_dataset("r.nc")
    third = draw_species(gp.load_species("codling-moth-2018"), 3, 7)[2]
    alone = gp.simulate(constant(18.0), third)
    np.testing.assert_allclose(result["generations"].isel(member=2), alone["generations"])
    assert len(np.unique(result["generations"])) == 3
    summary = gp.summarize(result)
    assert summary["member_count"].item() == 3
    # The mean over years, of the middle member.
    assert summary["generations_mean"].item() == pytest.approx(np.median(result["generations"]))

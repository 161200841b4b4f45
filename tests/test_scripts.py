"""Kept scripts still give what is committed."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gridpheno as gp

ROOT = Path(__file__).parents[1]


@pytest.fixture
def run_script(monkeypatch):
    """As Python would run it, but in this process, which has the libraries loaded."""
    monkeypatch.syspath_prepend(ROOT / "scripts")

    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(ROOT / "scripts" / name), run_name="__main__")

    return run


def test_the_fly_is_what_its_fit_gives(run_script, tmp_path):
    run_script("fit_suzukii.py", tmp_path / "fly.toml")
    fitted, shipped = (
        gp.load_species(s).parameters() for s in (tmp_path / "fly.toml", "drosophila-suzukii")
    )
    for new, old in zip(fitted, shipped, strict=True):
        assert new.value == (
            pytest.approx(old.value, rel=1e-3) if isinstance(old.value, float) else old.value
        )


def test_the_papers_verdicts_are_those_in_the_docs(run_script, data, tmp_path):
    def verdicts(page):
        tables = (
            page.read_text(encoding="utf-8").split("<!-- papers -->")[1].split("<!-- /papers")[0]
        )
        rows = [line.split(" | ") for line in tables.splitlines() if line.startswith("| ")]
        return [(row[0], row[-1]) for row in rows]

    run_script("reproduce_papers.py", data, tmp_path / "page.md")
    assert verdicts(tmp_path / "page.md") == verdicts(ROOT / "docs" / "validation.md")


def test_the_field_benchmark_fits_to_the_earlier_years_and_scores_the_later(data):
    field = data.parent / "field"
    if not field.is_dir():
        pytest.skip("the field data do not lie beside GRIDPHENO_TEST_DATA")
    benchmark = runpy.run_path(ROOT / "scripts" / "field_benchmark.py")["benchmark"]
    table, _ = benchmark(field, ["codling-moth"], refit=False)
    flights = pd.read_csv(field / "flights.csv", index_col="year")
    flights = flights.query("species == 'cydia-pomonella' and region == 'pennsylvania'")
    dates = flights[["day10", "day50"]]
    calendar = np.mean(abs(dates.loc[2001:] - dates.loc[:2000].mean()).to_numpy())
    row = table[table["series"].str.contains("pennsylvania")].iloc[0]
    assert row["later years"] == "2001-2008"
    assert row["calendar"] == pytest.approx(calendar)
    assert table["shipped"].notna().tolist() == [True, True]

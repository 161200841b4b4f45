"""Each model against a plain Numba loop of its paper's scheme, made just as accurate.

The loop is the tests' reference solver with Euler's method, one cell at a time. Its steps, and
its bins with them, are doubled until its worst flight date is as near to a converged solution as
the kernel's is, or within 0.1 day. Its rates are worked out beforehand and are not timed.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from benchmarks.baselines import best_time
from benchmarks.kernel import LATITUDE, YEAR, kernel_rate, one_block, two_years
from gridpheno.biology.spread import Diffusion

ROOT = Path(__file__).parents[2]
sys.path.append(str(ROOT / "tests"))
import reference  # noqa: E402

MODELS = ["leafroller-1992", "codling-moth", "plum-moth", "leafminer", "cydia-pomonella-pasquali"]
MODELS += [str(ROOT / "configs" / "species" / f"generic-pest-m{m}.toml") for m in range(4)]
MODELS += ["spotted-wing-drosophila"]
SHARES, GOOD_ENOUGH, SAMPLE_CELLS = (0.05, 0.5, 0.95), 0.1, 3


def compare(name: str) -> str:
    job, run = one_block(name, two_years(SAMPLE_CELLS))
    ours = job.dataset(run()[:, None, None]).isel(scenario=0, year=0)
    species, window = job.species, job.window(job.cases[0], YEAR).weather
    first = job.seasons(job.cases[0], YEAR)[0].first_date
    dates = ours["flight_date"].transpose("cell", ...).values
    generations = int(np.isfinite(dates).any(axis=(0, 2)).sum())
    dates[:, : int(species.stock_is_adult)] = np.nan
    passes = (
        [False, True]
        if species.changes_numbers and species.has_summer
        else [species.changes_numbers]
    )

    def climates(steps: int) -> list[Any]:
        cells: list[xr.Dataset] = [window.isel(cell=cell) for cell in range(SAMPLE_CELLS)]
        return [
            reference.Climate(c["tasmin"].values, c["tasmax"].values, LATITUDE, steps, first)
            for c in cells
        ]

    def solved_dates(steps: int, **method: Any) -> np.ndarray:
        asked = {"losses": passes[-1], "generations": generations + 2, **method}
        flights = [reference.solve(species.tables(), c, **asked).flights for c in climates(steps)]
        found = [
            [
                [reference.date_reached(f, s * f.sum(), first) for s in SHARES]
                for f in cell[:generations]
            ]
            for cell in flights
        ]
        return np.where(np.isfinite(dates[:, :generations]), found, np.nan)

    truth = solved_dates(192, bins=400)
    our_error = np.nanmax(abs(dates[:, :generations] - truth))
    diffuses = any(isinstance(stage.spread, Diffusion) for stage in species.stages.values())
    steps, error = 6, np.inf
    while not error <= max(our_error, GOOD_ENOUGH) and steps < 3000:
        steps *= 2
        method = {"euler": True, "bins": 3 * steps if diffuses else 1}
        error = np.nanmax(abs(solved_dates(steps, **method) - truth))
    climate = climates(steps)[1]
    prepared = [
        reference.prepare(species.tables(), climate, losses, generations, **method)[0]
        for losses in passes
    ]
    plain = 1 / best_time(
        lambda: [reference.integrate_prepared(arguments) for arguments in prepared]
    )
    rate = kernel_rate(name)
    ours_shown = f"{species.name:30} {rate:9.0f} {our_error:6.2f}"
    return f"{ours_shown} {plain:9.1f} {error:6.2f} {steps:6} {rate / plain:7.0f}"


def main(arguments: list[str]) -> None:
    print("Cell-seasons/s and worst date error in days, of the kernel and of the plain loop")
    print(f"{'':30} {'kernel':>9} {'error':>6} {'plain':>9} {'error':>6} {'steps':>6} {'ratio':>7}")
    for name in MODELS:
        print(compare(name), flush=True)

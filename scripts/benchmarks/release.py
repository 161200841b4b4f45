"""This tree beside the first release: whole runs, kernels, memory and start-up, as ratios.

For Linux, in a git clone, on a quiet machine. Both run the same species files.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import netCDF4
import numpy as np

from benchmarks.baselines import DAYS, benchmark_weather
from benchmarks.scale import FULL_SIDE, ROOT, gridpheno, python, reading_seconds, show, write_year

RELEASE = "59f74e1"
CATALOGUE = Path("gridpheno/biology/catalogue")
KERNELS = {
    "drosophila-suzukii": "at least 2",
    "cydia-pomonella-pasquali": "at least 2",
    "argyrotaenia-pulchellana-1992": "above 1",
}
KERNEL_RATE = """
import sys; sys.path.insert(0, "scripts")
from benchmarks import kernel
kernel.CELLS = int(sys.argv[2])
print(kernel.kernel_rate(sys.argv[1]))
"""
SCRIPT = "import sys, gridpheno as gp; weather, species, output = sys.argv[1:]; "
FROM_PYTHON = {
    "gp.run": "gp.run(weather, species, output, overwrite=True)",
    "gp.simulate": "gp.simulate(gp.open_weather(weather), species).compute()",
}


def write_hours(path, side):
    """As the CDS gives ERA5: kelvin in float32, shuffled and deflated, in chunks of many hours."""
    rng, (low, high) = np.random.default_rng(0), benchmark_weather(side)
    wave = np.float32(1 + np.cos((np.arange(24) - 14) * np.pi / 12))[:, None] / 2
    with netCDF4.Dataset(path, "w") as file:
        for name, values, units in (
            ("valid_time", np.arange(24 * DAYS), "hours since 2001-01-01"),
            ("latitude", np.linspace(50, 40, side), "degrees_north"),
            ("longitude", np.linspace(5, 20, side), "degrees_east"),
        ):
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", name)[:] = values
            file[name].units = units
        chunks = (120, -(-side // 2), -(-side // 2))
        variable = file.createVariable(
            "t2m", "f4", tuple(file.dimensions), zlib=True, complevel=1, chunksizes=chunks
        )
        variable.units = "K"
        for day in range(DAYS):
            hours = (273.15 + low[day] + (high[day] - low[day]) * wave)[..., None]
            # ERA5 comes from GRIB, whose values lie on steps of about 2 mK.
            noisy = hours + rng.random((24, side, side), np.float32)
            variable[24 * day : 24 * day + 24] = np.round(noisy * 512) / 512


def worst_days(one, other):
    """The largest difference of two results' dates, and how many dates only one of them has."""
    with netCDF4.Dataset(one) as a, netCDF4.Dataset(other) as b:
        x, y = (np.ma.filled(file["flight_date"][:], np.nan) for file in (a, b))
    return np.nanmax(np.abs(x - y)), np.count_nonzero(np.isnan(x) != np.isnan(y))


def kernel_rate(tree, species, cells):
    command = [sys.executable, "-c", KERNEL_RATE, species, str(cells)]
    environment = os.environ | {"PYTHONPATH": str(tree)}
    return float(subprocess.check_output(command, cwd=tree, env=environment))


def measure(folder, side, repeats):
    release = folder / "release"
    release.mkdir()
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=release, check=True)
    moth, ratios = release / CATALOGUE / "cydia-pomonella.toml", []
    results = {release: folder / "then.nc", ROOT: folder / "now.nc"}

    def in_turn(label, calls, times=repeats):
        """The quickest of each. They take turns, as a shared machine's speed drifts."""
        found = {name: [] for name in calls}
        for name in list(calls) * times:
            os.sync()
            found[name].append(calls[name]())
        return {name: show(f"{label}, {name}", min(found[name])) for name in calls}

    def runs(weather, cores=1):
        words = "run", weather, "--species", moth, "-o"
        return {
            name: partial(gridpheno, *words, results[tree], cores=cores, tree=tree)
            for name, tree in (("release", release), (f"{cores} core(s)", ROOT))
        }

    # The first of these runs also compiles each kernel.
    sample = release / "gridpheno/sample/delaware.nc"
    then, now = in_turn("the sample", runs(sample, 2), repeats + 2).values()
    ratios.append(("4. the sample, time / release", now.seconds / then.seconds, "at most 0.7"))

    writers = {
        "float32 maps": lambda path: write_year(path, side),
        "packed int16": lambda path: write_year(path, side, packed=True),
        "hourly": lambda path: write_hours(path, max(side // 4, 2)),
    }
    for kind, write in writers.items():
        write(weather := folder / "weather.nc")
        reading = reading_seconds(weather)
        print(f"{f'{kind}, reading with netCDF4':<46}{reading:8.1f} s")
        calls = runs(weather)
        if kind == "float32 maps":
            for name, call in FROM_PYTHON.items():
                script = SCRIPT + call
                calls[name] = partial(python, "-c", script, weather, moth, results[ROOT], cores=2)
            calls["2 core(s)"] = runs(weather, 2)["2 core(s)"]
        measured = in_turn(kind, calls)
        then, one = measured["release"], measured["1 core(s)"]
        days, lone = worst_days(*results.values())
        ratios += [
            (f"1. {kind}, speed / release", then.seconds / one.seconds, "at least 1.5"),
            (f"1. {kind}, run / reading", one.seconds / reading, "the aim is 1.5"),
            (f"5. {kind}, days from release", days, f"at most 0.05; {lone} dates in one only"),
        ]
        if kind != "float32 maps":
            continue
        two = measured["2 core(s)"]
        peak = max(one.peak_bytes, two.peak_bytes) / 1e9
        ratios.append(("2. two cores / one, speed", one.seconds / two.seconds, "at least 1.8"))
        ratios.append(("4. peak without --memory, GB", peak, "under 1"))
        for name in FROM_PYTHON:
            seconds = measured[name].seconds
            ratios.append((f"2. {name} / command line, time", seconds / two.seconds, "at most 1.1"))

    for name, goal in KERNELS.items():
        species, cells = release / CATALOGUE / f"{name}.toml", min(2048, side**2)
        turns = [[kernel_rate(tree, species, cells) for tree in results] for _ in range(repeats)]
        before, after = np.max(turns, axis=0)
        print(f"{name}: {before:,.0f}, now {after:,.0f} cell-seasons a second", flush=True)
        ratios.append((f"3. {name}, speed / release", after / before, goal))
    print()
    for label, ratio, goal in sorted(ratios, key=lambda row: row[0][0]):
        print(f"{label[3:]:<50}{ratio:8.3f}   ({goal})")


def main(arguments):
    parser = argparse.ArgumentParser("benchmark.py release", description=__doc__)
    parser.add_argument("--side", type=int, default=FULL_SIDE, help="cells along a side: 800")
    parser.add_argument("--repeats", type=int, default=1, help="take the quickest of so many: 1")
    parser.add_argument("--scratch", metavar="DIR", help="for the files; not one held in memory")
    options, start = parser.parse_args(arguments), time.perf_counter()
    if len(os.sched_getaffinity(0)) < 2:
        parser.error("this needs two cores")
    with tempfile.TemporaryDirectory(prefix="gridpheno-release-", dir=options.scratch) as folder:
        measure(Path(folder).resolve(), options.side, options.repeats)
    print(f"This took {time.perf_counter() - start:.0f} s.")

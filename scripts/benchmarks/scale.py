"""Whole `gridpheno` processes on large files: against reading, on more cores, in bounded memory.

For Linux. The full size takes about ten minutes and 15 GB of disk, and wants a quiet machine.
"""

import argparse
import os
import shutil
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import netCDF4
import numpy as np
import psutil

from benchmarks.baselines import DAYS, benchmark_weather, textbook_rate

ROOT = Path(__file__).resolve().parents[2]
FULL_SIDE, QUICK_SIDE, LAND_SHARE = 800, 200, 0.8
YEARS, BUDGET = 10, "1GB"
VARIABLES = ("tasmin", "tasmax")
MOTH = ("--species", "codling-moth")
LEAF_ROLLER = ("--species", "leaf-roller-1992", "--warming", "0,1,2,3,4")


class Measured(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_bytes: int


def write_year(path, side, packed=False):
    """The baseline's climate, with a wavy coast: zlib, one map to a chunk.

    It is float32, or `packed` in hundredths of a degree as E-OBS is.
    """
    rng = np.random.default_rng(0)
    rows, columns = np.mgrid[:side, :side] / side
    depth = columns + 0.1 * np.sin(14 * rows)
    sea = depth < np.quantile(depth, 1 - LAND_SHARE)
    with netCDF4.Dataset(path, "w") as file:
        for name, values, units in (
            ("time", np.arange(DAYS), "days since 2001-01-01"),
            ("lat", np.linspace(40, 50, side), "degrees_north"),
            ("lon", np.linspace(5, 20, side), "degrees_east"),
        ):
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", name)[:] = values
            file[name].units = units
        file["time"].calendar = "noleap"
        for name, by_row in zip(VARIABLES, benchmark_weather(side), strict=True):
            variable = file.createVariable(
                name,
                "i2" if packed else "f4",
                ("time", "lat", "lon"),
                zlib=True,
                complevel=1,
                chunksizes=(1, side, side),
                fill_value=-9999 if packed else np.float32(np.nan),
            )
            variable.setncatts({"units": "degC"} | ({"scale_factor": 0.01} if packed else {}))
            for day in range(DAYS):
                noise = rng.random((side, side), np.float32) - np.float32(0.5)
                variable[day] = np.ma.masked_where(sea, by_row[day, ::-1, None] + noise)
    return int((~sea).sum())


def repeat_years(first):
    """`first` and copies of it, one for each later year."""
    paths = [first]
    for year in range(2002, 2001 + YEARS):
        paths.append(shutil.copyfile(first, first.with_stem(f"{first.stem}-{year}")))
        with netCDF4.Dataset(paths[-1], "a") as file:
            file["time"].units = f"days since {year}-01-01"
    return paths


def reading_seconds(path):
    """In whole chunks and unmasked, which is netCDF4's quickest way. Imports are not counted."""
    start = time.perf_counter()
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        for variable in (v for v in file.variables.values() if v.ndim == 3):
            step = variable.chunking()[0]
            for first in range(0, len(variable), step):
                variable[first : first + step]
    return time.perf_counter() - start


def gridpheno(*arguments, **where):
    return python("-m", "gridpheno", *arguments, "--overwrite", **where)


def python(*arguments, cores=1, tree=ROOT):
    """Run on the first `cores`. The peak is the sum of each process's own, so none is missed."""
    allowed, before = sorted(os.sched_getaffinity(0))[:cores], os.times()
    command = [sys.executable, *map(str, arguments)]
    peaks, start = {}, time.perf_counter()
    with tempfile.TemporaryFile("w+") as log:
        process = psutil.Popen(
            command,
            stdout=log,
            stderr=log,
            cwd=tree,
            # An installed package has its bytecode.
            env=os.environ | {"PYTHONPATH": str(tree), "PYTHONDONTWRITEBYTECODE": ""},
            preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        )
        members, polls = [process], 0
        while (status := process.poll()) is None:
            time.sleep(0.02)
            with suppress(psutil.Error, OSError, IndexError):
                # Looking for children is slow, and takes its time from a run that fills the cores.
                if (polls := polls + 1) % 50 == 0:
                    members = [process, *process.children(recursive=True)]
                for member in members:
                    text = Path(f"/proc/{member.pid}/status").read_text()
                    peaks[member.pid] = 1024 * int(text.split("VmHWM:")[1].split()[0])
        seconds, after = time.perf_counter() - start, os.times()
        if status:
            log.seek(0)
            raise SystemExit(f"{' '.join(command)} failed:\n{log.read()}")
    return Measured(seconds, sum(after[2:4]) - sum(before[2:4]), sum(peaks.values()))


def show(label, measured):
    seconds, cpu_seconds, peak = measured
    print(f"{label:<46}{seconds:8.1f} s{cpu_seconds:8.1f} s CPU{peak / 1e6:8.0f} MB", flush=True)
    return measured


def measure(folder, side):
    large, small, result = folder / "large.nc", folder / "small.nc", folder / "result.nc"
    land, few = write_year(large, side), write_year(small, round(side / 10**0.5))
    write_year(folder / "tiny.nc", 4)
    print(f"{side} x {side} cells, {land:,} on land; the small grid has {few:,}")

    def run(label, inputs, *flags, cores=1, output=result):
        # Nothing of the last step is still being written to the disk.
        os.sync()
        return show(label, gridpheno("run", *inputs, *flags, "-o", output, cores=cores))

    for species in (MOTH, LEAF_ROLLER):
        gridpheno("run", folder / "tiny.nc", *species, "-o", result)
    start_up = run("16 cells (start-up)", [folder / "tiny.nc"], *MOTH)
    reading = min(reading_seconds(large) for _ in range(2))
    print(f"{'reading with netCDF4':<46}{reading:8.1f} s")
    one = run("codling moth, 1 core", [large], *MOTH)
    two = run("codling moth, 2 cores", [large], *MOTH, cores=2)
    levels = run("leaf-roller, 5 levels, 1 core", [large], *LEAF_ROLLER)
    textbook = textbook_rate()
    tenth = run("a tenth of the cells, 1 core", [small], *MOTH)
    decade = run(f"the same for {YEARS} years, 1 core", repeat_years(small), *MOTH)
    files, store = repeat_years(large), folder / "result.zarr"
    label = f"all cells, {YEARS} years, --memory {BUDGET}, 2 cores"
    bounded = run(label, files, *MOTH, "--memory", BUDGET, cores=2, output=store)
    for command, output in (("summarize", "summary.nc"), ("plot", "maps"), ("export", "tiffs")):
        show(f"{command} on that result", gridpheno(command, store, "-o", folder / output, cores=2))

    values, rate = len(VARIABLES) * DAYS * side**2, 5 * land / levels.seconds
    on_disk = sum(path.stat().st_size for path in files)
    stored = sum(path.stat().st_size for path in store.rglob("*") if path.is_file())
    beyond_reading = land / (one.seconds - start_up.seconds - reading)
    print(
        f"""
run / reading                 {one.seconds / reading:6.2f}   (at most 4; the aim is 1.5)
throughput / textbook         {rate / textbook:6.1f}   ({rate:,.0f} and {textbook:,.0f} a second)
two workers / one, speed      {one.seconds / two.seconds:6.2f}   (at least 1.7)
ten times the cells, time     {one.seconds / tenth.seconds:6.2f}   (at most 11)
ten times the years, time     {decade.seconds / tenth.seconds:6.2f}   (at most 11)
the same on all cells         {bounded.seconds / two.seconds:6.2f}   (at most 11)
peak memory / budget          {bounded.peak_bytes / 1e9:6.2f}   (at most 1)
input                         {4 * values * YEARS / 1e9:6.1f} GB, {on_disk / 1e9:.1f} GB on disk

For sizing a job, on one core:
R  {values / reading / 1e6:,.0f} million stored values read a second
K  {beyond_reading:,.0f} cell-seasons a second for all but reading (codling moth)
B  {stored / (land * YEARS):.0f} bytes of result for each cell-season"""
    )


def main(arguments):
    parser = argparse.ArgumentParser("benchmark.py scale", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a 16th of the cells, as a trial")
    parser.add_argument("--scratch", metavar="DIR", help="for the files; not one held in memory")
    options = parser.parse_args(arguments)
    if len(os.sched_getaffinity(0)) < 2:
        parser.error("this needs two cores")
    with tempfile.TemporaryDirectory(prefix="gridpheno-scale-", dir=options.scratch) as folder:
        measure(Path(folder).resolve(), QUICK_SIDE if options.quick else FULL_SIDE)

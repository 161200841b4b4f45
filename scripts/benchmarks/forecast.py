"""The cost of a forecast with 30 normal years, against a run of the same 31 years and events."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

SIDES, MEMORY, REPEATS = (1, 16, 64), "700MB", 3
COMMANDS = {
    "run": ["run", "--share-dates", "05-15"],
    "15 May": ["forecast", "--as-of", "2020-05-15"],
    "15 August": ["forecast", "--as-of", "2020-08-15"],
}


def write_weather(path: str, side: int) -> None:
    """Packed and compressed, a month of maps to a chunk."""
    time, random = pd.date_range("1990-01-01", "2020-12-31"), np.random.default_rng(0)
    wave = 11 - 10 * np.cos((time.day_of_year.values - 15) / 58.1) + random.normal(0, 3, len(time))
    mean = np.float32(wave)[:, None, None] + 3 * random.random((len(time), side, side), "f4")
    dims, degrees = ("time", "lat", "lon"), np.arange(side) / 10
    weather = xr.Dataset(
        {
            "tasmin": (dims, mean - 5, {"units": "degC"}),
            "tasmax": (dims, mean + 5, {"units": "degC"}),
        },
        {"time": time, "lat": 42 + degrees, "lon": degrees},
    )
    packed = {"dtype": "i2", "scale_factor": np.float32(0.1), "_FillValue": -9999}
    stored = packed | {"zlib": True, "complevel": 1, "chunksizes": (31, side, side)}
    weather.to_netcdf(path, encoding=dict.fromkeys(weather, stored))


def usage(words: list[str], weather: Path) -> tuple[float, float]:
    """CPU seconds, and MB at the peak."""
    flags = f"-s codling-moth --events hatch,spray --memory {MEMORY} --workers 1 --overwrite"
    command = [sys.executable, "-m", "gridpheno", *words, weather, *flags.split()]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([*command, "-o", weather.with_stem("result")], **quiet) as process:
        _, failed, used = os.wait4(process.pid, 0)
    assert not failed, command
    return used.ru_utime + used.ru_stime, used.ru_maxrss / 977


def main(arguments: list[str]) -> None:
    print(f"The least CPU time of {REPEATS}, and the peak under --memory {MEMORY}")
    for side in SIDES:
        with tempfile.TemporaryDirectory() as folder:
            # In a process of its own, since a child's peak memory starts from its parent's.
            weather = Path(folder, "weather.nc")
            subprocess.run([sys.executable, __file__, weather, str(side)], check=True)
            used = np.array(
                [[usage(c, weather) for c in COMMANDS.values()] for _ in range(REPEATS)]
            )
        seconds, peaks = used[..., 0].min(axis=0), used[..., 1].max(axis=0)
        for name, own, peak in zip(COMMANDS, seconds, peaks, strict=True):
            ratio = own / seconds[0]
            print(
                f"{side**2:5} cells, {name:10} {own:5.1f} s {ratio:5.2f} x the run {peak:4.0f} MB"
            )


if __name__ == "__main__":
    write_weather(sys.argv[1], int(sys.argv[2]))

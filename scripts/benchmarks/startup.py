"""How long a user waits: for help, for the first run with its compiling, and for later runs."""

import os
import subprocess
import sys
import tempfile
import time

ONE_SEASON = """
import numpy, pandas, xarray, gridpheno
days = ("time", numpy.full(365, 20.0), {"units": "degC"})
time = pandas.date_range("2001", periods=365)
weather = xarray.Dataset({"tasmin": days, "tasmax": days}, {"time": time})
gridpheno.simulate(weather, "codling-moth", lat=45).compute()
"""


def seconds(arguments: list[str], cache: str) -> float:
    start = time.perf_counter()
    environment = os.environ | {"GRIDPHENO_CACHE": cache}
    subprocess.run([sys.executable, *arguments], env=environment, check=True, capture_output=True)
    return time.perf_counter() - start


def main(arguments: list[str]) -> None:
    with tempfile.TemporaryDirectory() as cache:
        helping = min(seconds(["-m", "gridpheno", "--help"], cache) for _ in range(3))
        first, second = (seconds(["-c", ONE_SEASON], cache) for _ in range(2))
    print(f"gridpheno --help: {helping:.2f} s")
    print(f"One season: {first:.1f} s with an empty cache, then {second:.1f} s")

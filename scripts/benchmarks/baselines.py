"""The textbook baseline: scalar Numba, forward Euler, 24 steps a day, five generations.

It runs the 1992 leaf-roller's chain alone, with no laying and no metrics.
"""

import time
from collections.abc import Callable

import numpy as np
from numba import njit

from gridpheno import load_species

DAYS, STEPS, GENERATIONS = 365, 24, 5


def benchmark_weather(cells: int) -> tuple[np.ndarray, np.ndarray]:
    """(day, cell) extremes of a year near Bologna, over a range of 7 K from cell to cell."""
    rng = np.random.default_rng(0)
    year = 12.5 - 10 * np.cos(2 * np.pi * (np.arange(DAYS) - 15) / DAYS) + rng.normal(0, 2.5, DAYS)
    mean = year[:, None] + np.linspace(-4, 3, cells) + rng.normal(0, 0.5, (DAYS, cells))
    return np.float32(mean - 5), np.float32(mean + 5)


def best_time(function: Callable[[], object], repeats: int = 4) -> float:
    """Processor seconds of the quickest call, so that compiling and other programs do not count."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        function()
        times.append(time.process_time() - start)
    return min(times)


@njit(fastmath=True)
def _euler(
    tmin: np.ndarray,
    tmax: np.ndarray,
    rates: np.ndarray,
    orders: np.ndarray,
    chain: np.ndarray,
    steps: int,
) -> np.ndarray:
    emerged = np.zeros((len(chain), DAYS, tmin.shape[1]))
    wave, share = np.sin(2 * np.pi * (np.arange(steps) + 0.5) / steps), np.empty(len(orders))
    for c in range(tmin.shape[1]):
        state = np.zeros((len(chain), orders.max()))
        state[0, 0] = 1
        for day in range(DAYS):
            middle, swing = (tmax[day, c] + tmin[day, c]) / 2, (tmax[day, c] - tmin[day, c]) / 2
            for step in range(steps):
                x = (middle + swing * wave[step] + 60) * 20
                i, w = int(x), x - int(x)
                for k in range(len(orders)):
                    share[k] = orders[k] * (rates[k, i] * (1 - w) + rates[k, i + 1] * w) / steps
                flow = 0.0
                for s in range(len(chain)):
                    p = share[chain[s]]
                    for h in range(orders[chain[s]]):
                        moved = p * state[s, h]
                        state[s, h] += flow - moved
                        flow = moved
                    if chain[s] == 0:
                        emerged[s, day, c] += flow
    return emerged


def textbook_rate() -> float:
    """Cell-seasons a second on one core."""
    stages = [load_species("leaf-roller-1992").stages[n] for n in ("pupa", "adult", "egg", "larva")]
    rates = np.array([stage.development(np.arange(-60, 60, 0.05)) for stage in stages])
    orders = np.array([stage.spread.order for stage in stages])
    chain, weather = np.tile(np.arange(len(stages)), GENERATIONS), benchmark_weather(64)
    return 64 / best_time(lambda: _euler(*weather, rates, orders, chain, STEPS))

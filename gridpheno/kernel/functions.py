"""Elementary functions over lanes, to float32 accuracy."""

import math

import numpy as np

from gridpheno.kernel.jit import inlined
from gridpheno.kernel.lanes import Lanes, blend, floor, maximum, minimum, power_of_two, sqrt, where

LN2 = math.log(2)


@inlined
def clip(x: Lanes, low: float, high: float) -> Lanes:
    return minimum(maximum(x, low), high)


@inlined
def exp(x: Lanes) -> Lanes:
    """For x within ±40, to which it is clipped."""
    x = clip(x, -40, 40)
    doublings = floor(x * (1 / LN2) + 0.5)
    r = x - doublings * LN2
    series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720))))))
    return series * power_of_two(doublings)


@inlined
def arccos(x: Lanes) -> Lanes:
    """Abramowitz & Stegun, formula 4.4.46."""
    a = maximum(x, 0 - x)
    high = 0.0308918810 + a * (-0.0170881256 + a * (0.0066700901 - a * 0.0012624911))
    series = 1.5707963050 + a * (-0.2145988016 + a * (0.0889789874 + a * (a * high - 0.0501743046)))
    angle = sqrt(1 - a) * series
    return where(x < 0, math.pi - angle, angle)


@inlined
def interpolate(tables: np.ndarray, row: int, position: Lanes) -> Lanes:
    """A row of `tables` at a fractional index, held constant beyond its ends."""
    width = tables.shape[1]
    position = clip(position, 0, width - 1)
    node = minimum(floor(position), width - 2)
    return blend(tables, row * width, node, position - node)

"""The distributed delay, advanced exactly by one day.

All substages share one rate, so each individual moves a Poisson number of them. The chances
are the *taps* of a convolution: ``move[j]`` to move j substages, ``leave[j]`` to move more.
Newcomers enter evenly over the day's development, which puts them in substage j in proportion
to ``leave[j]``. Taps come in pairs, and a stage's rows follow STRIP rows of zeros.
"""

import numpy as np

from gridpheno.kernel.jit import inlined
from gridpheno.kernel.lanes import (
    STRIP,
    Lanes,
    Rows,
    above,
    add_two_products,
    afresh,
    empty_strip,
    in_any_lane,
    maximum,
    skip,
    splat,
    strip_at,
    strip_sum,
    where,
)
from gridpheno.kernel.layout import LARGEST_POISSON_MEAN

SMALLEST_TAP = 3e-5
# Keeps the terms of a cold lane clear of denormals, which are slow, while a warm lane goes on.
_NEGLIGIBLE = 1e-18
_COUNTS = np.arange(4 * LARGEST_POISSON_MEAN)
_INVERSES = (1 / np.maximum(_COUNTS, 1)).astype(np.float32)
_PAIR_INVERSES = (1 / ((_COUNTS + 1) * (_COUNTS + 2))).astype(np.float32)


@inlined
def poisson_taps(mean: Lanes, move: Rows, most: int) -> tuple[int, Lanes]:
    """Write unscaled chances to `move`; return how many there are, and their sum."""
    mean = above(mean, SMALLEST_TAP)
    square, even, count = mean * mean, mean * mean * 0.5, 2
    move[0], move[1] = splat(1), mean
    # The cut follows the even terms alone, about half of all, so as not to wait for the sum.
    total, cut = 1 + mean, splat(2 * SMALLEST_TAP)
    while count < most:
        kept = above(even, cut)
        cut += even * (2 * SMALLEST_TAP)
        if not in_any_lane(kept > 0):
            break
        odd = kept * (mean * _INVERSES[count + 1])
        move[count], move[count + 1] = kept, odd
        total += kept + odd
        even = maximum(even * (square * _PAIR_INVERSES[count]), _NEGLIGIBLE)
        count += 2
    return count, total


@inlined
def finish_taps(
    move: Rows, leave: Rows, count: int, total: Lanes, substages: int
) -> tuple[Lanes, Lanes]:
    """Scale `move` to a sum of one and fill `leave`.

    Returns the factor from `leave` to a newcomer's chances (zero in lanes that stand still),
    and the share of newcomers that pass the whole stage within the step.
    """
    scale, tail, reach, beyond = 1 / total, splat(0), splat(0), splat(0)
    leave[count] = empty_strip()
    for j in range(count - 2, -2, -2):
        even, odd = move[j] * scale, move[j + 1] * scale
        move[j], move[j + 1], leave[j], leave[j + 1] = even, odd, tail + odd, tail
        reach += tail + (tail + odd)
        tail += even + odd
    for j in range(count - 1, substages - 1, -1):
        beyond += leave[j]
    entry = where(reach > 0, 1 / reach, 0)
    return entry, beyond * entry


@inlined
def leaving(state: Rows, substages: int, leave: Rows, count: int) -> Lanes:
    """How many of those in the stage will complete it in the step."""
    even, odd, last = splat(0), splat(0), skip(state, substages - 1)
    for pair in range((min(count, substages) + 1) >> 1):
        even += leave[2 * pair] * last[-2 * pair]
        odd += leave[2 * pair + 1] * last[-2 * pair - 1]
    return even + odd


@inlined
def _add_pair_of_moves(total: Lanes, state: Rows, first: int, move: Rows, j: int) -> Lanes:
    rows = afresh(skip(state, first - j))
    return add_two_products(total, strip_at(rows, 0), move[j], strip_at(rows, -1), move[j + 1])


@inlined
def moved_strip(state: Rows, first: int, move: Rows, shortest: int, count: int) -> Lanes:
    """Those who are in a strip of substages after everyone has moved by at least `shortest`."""
    j, end = shortest, min(count, first + STRIP)
    if j >= end:
        return empty_strip()
    total = _add_pair_of_moves(empty_strip(), state, first, move, j)
    while (j := j + 2) < end:
        total = _add_pair_of_moves(total, state, first, move, j)
    return total


@inlined
def weigh(state: Rows, weights: Rows, substages: int) -> Lanes:
    total, first = empty_strip(), substages
    while first > 0:
        first -= STRIP
        total += strip_at(state, first) * strip_at(weights, first)
    return strip_sum(total)

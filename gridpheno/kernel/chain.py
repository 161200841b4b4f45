"""The distributed delay, advanced exactly by one day.

All substages share one rate, so each individual moves a Poisson number of them. The chances
are the *taps* of a convolution: ``move[j]`` to move j substages, ``leave[j]`` to move more.
Newcomers enter evenly over the day's development, which puts them in substage j in proportion
to ``leave[j]``. Taps come in pairs, and a stage's rows follow STRIP rows of zeros.
"""

from gridpheno.kernel.jit import inlined
from gridpheno.kernel.lanes import (
    STRIP,
    Lanes,
    Rows,
    above,
    empty_strip,
    in_any_lane,
    maximum,
    skip,
    splat,
    strip_at,
    strip_sum,
    where,
)

SMALLEST_TAP = 1e-5
# Keeps the terms of a cold lane clear of denormals, which are slow, while a warm lane goes on.
_NEGLIGIBLE = 1e-18


@inlined
def poisson_taps(mean: Lanes, move: Rows, most: int) -> tuple[int, Lanes]:
    """Write unscaled chances to `move`; return how many there are, and their sum."""
    mean = above(mean, SMALLEST_TAP)
    even, total, count = splat(1), splat(0), 0
    while count < most:
        odd = even * (mean * (1 / (count + 1)))
        cut = total * SMALLEST_TAP
        kept = above(even, cut)
        if not in_any_lane(kept > 0):
            break
        move[count], move[count + 1] = kept, above(odd, cut)
        total += kept + move[count + 1]
        even = maximum(even * (mean * mean * (1 / ((count + 1) * (count + 2)))), _NEGLIGIBLE)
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
    for j in range(count - 1, -1, -1):
        chance = move[j] * scale
        move[j], leave[j] = chance, tail
        reach += tail
        tail += chance
        if j == substages:
            beyond = reach
    entry = where(reach > 0, 1 / reach, 0)
    return entry, beyond * entry


@inlined
def leaving(state: Rows, substages: int, leave: Rows, count: int) -> Lanes:
    """How many of those in the stage will complete it in the step."""
    even, odd, last = splat(0), splat(0), skip(state, substages - 1)
    for j in range(0, min(count, substages), 2):
        even += leave[j] * last[-j]
        odd += leave[j + 1] * last[-j - 1]
    return even + odd


@inlined
def advance(
    state: Rows,
    substages: int,
    move: Rows,
    leave: Rows,
    count: int,
    entry: Lanes,
    newcomers: Lanes,
    tiny: Lanes,
) -> Lanes:
    """Move everyone on and add the newcomers; return how many the stage then holds.

    Amounts up to `tiny` become exact zeros, so that an emptied stage can be skipped.
    """
    state[0] = state[0] + where(entry > 0, 0, newcomers)
    entering, held = newcomers * entry, splat(0)
    for first in range(substages - STRIP, -STRIP, -STRIP):
        total = strip_at(leave, first) * entering if first < count else empty_strip()
        for j in range(0, min(count, first + STRIP), 2):
            total += strip_at(state, first - j) * move[j]
            total += strip_at(state, first - j - 1) * move[j + 1]
        total = above(total, tiny)
        state[first] = total
        held += strip_sum(total)
    return held


@inlined
def weigh(state: Rows, weights: Rows, substages: int) -> Lanes:
    total = empty_strip()
    for first in range(substages - STRIP, -STRIP, -STRIP):
        total += strip_at(state, first) * strip_at(weights, first)
    return strip_sum(total)


@inlined
def thin(state: Rows, substages: int, survival: Lanes) -> None:
    for first in range(substages - STRIP, -STRIP, -STRIP):
        state[first] = strip_at(state, first) * survival

"""Advection and diffusion of age (Pasquali et al. 2018, equations 1-5), a day at a time.

The day's development shifts everyone by the same distance, shared between two neighbouring
bins. That sharing adds a known variance, which is taken off the diffusion, so the scheme has no
numerical diffusion of its own. Both ends reflect: only development carries anyone out.
"""

from gridpheno.kernel.jit import inlined
from gridpheno.kernel.lanes import Lanes, Rows, floor, in_any_lane, maximum, splat


@inlined
def shift_taps(distance: Lanes, move: Rows, most: int) -> tuple[int, Lanes]:
    """As `poisson_taps`, for a move of exactly `distance` bins."""
    count = 0
    while count < most and in_any_lane(distance > count - 1):
        for j in range(count, count + 2):
            move[j] = maximum(1 - maximum(distance - j, j - distance), 0)
        count += 2
    return count, splat(1)


@inlined
def shortest_move(move: Rows, count: int) -> int:
    """The first pair of taps that any lane uses."""
    first = 0
    while first + 2 < count and not in_any_lane(move[first] + move[first + 1] > 0):
        first += 2
    return first


@inlined
def exchange_share(distance: Lanes, variance: float, steps: int) -> Lanes:
    """What a bin gives each neighbour per step, in `steps` before and `steps` after the shift."""
    fraction = distance - floor(distance)
    return maximum(variance - fraction * (1 - fraction), 0) * (0.25 / steps)


@inlined
def diffuse(state: Rows, bins: int, share: Lanes, steps: int) -> None:
    for _ in range(steps):
        here, rise_behind = state[0], splat(0)
        for j in range(bins - 1):
            ahead = state[j + 1]
            rise = ahead - here
            state[j] = here + (rise - rise_behind) * share
            here, rise_behind = ahead, rise
        state[bins - 1] = here - rise_behind * share

"""From one day's weather to the day's mean of a temperature curve."""

import math

import numpy as np

from gridpheno.kernel import layout
from gridpheno.kernel.functions import clip, interpolate
from gridpheno.kernel.jit import entry_point, inlined
from gridpheno.kernel.lanes import (
    Lanes,
    Rows,
    blend,
    floor,
    in_any_lane,
    maximum,
    minimum,
    rows_of,
    skip,
    splat,
    sqrt,
    where,
)
from gridpheno.kernel.layout import COLDEST, DAY_TABLE_NODES, HOURS, Biology, Calendar, Weather

# Hargreaves' rule for the share of top-of-atmosphere radiation that reaches the ground.
CLEARNESS_PER_ROOT_KELVIN, CLEAREST_SKY = 0.16, 0.75
# The day table would blur a threshold that lies within so narrow a day.
NARROW_RANGE = 2 * layout.DAY_TABLE_STEP


@inlined
def values_of(array: np.ndarray, group: int, day: int) -> Rows:
    return skip(rows_of(array), (group * array.shape[1] + day) * array.shape[2])


@inlined
def site_of(weather: Weather, group: int) -> Rows:
    return skip(rows_of(weather.site), group * weather.site.shape[1])


@inlined
def _curve_at(curves: np.ndarray, index: int, temperature: Lanes) -> Lanes:
    return interpolate(curves, index, (temperature - COLDEST) * (1 / layout.CURVE_STEP))


@inlined
def _tabulated_mean(biology: Biology, index: int, low: Lanes, high: Lanes) -> Lanes:
    last = DAY_TABLE_NODES - 1.001
    x = clip((low - COLDEST) * (1 / layout.DAY_TABLE_STEP), 0, last)
    y = clip((high - COLDEST) * (1 / layout.DAY_TABLE_STEP), 0, last)
    row, column = floor(x), floor(y)
    node, start = row * DAY_TABLE_NODES + column, index * DAY_TABLE_NODES**2
    cold = blend(biology.day_tables, start, node, y - column)
    warm = blend(biology.day_tables, start + DAY_TABLE_NODES, node, y - column)
    mean = cold + (warm - cold) * (x - row)
    narrow = high - low < NARROW_RANGE
    if in_any_lane(narrow):
        middle, reach = (low + high) * 0.5, (high - low) * math.sqrt(1 / 8)
        pair = _curve_at(biology.curves, index, middle - reach)
        pair += _curve_at(biology.curves, index, middle + reach)
        mean = where(narrow, pair * 0.5, mean)
    return mean


@inlined
def mean_by_extremes(biology: Biology, index: int, low: Lanes, high: Lanes) -> Lanes:
    """The day's mean of a channel's curve, under the channel's shape of the day."""
    channel = biology.channels[index]
    if channel.shape < layout.MEAN:
        return _tabulated_mean(biology, index, low, high)
    if channel.shape == layout.MEAN:
        high = (low + minimum(high, maximum(low, channel.plateau))) * 0.5
    return _curve_at(biology.curves, index, low if channel.shape == layout.MINIMUM else high)


@inlined
def air_on(weather: Weather, group: int, day: int, warming: float) -> tuple[Lanes, Lanes]:
    low, high = values_of(weather.minimum, group, day), values_of(weather.maximum, group, day)
    return low[0] + warming, high[0] + warming


@inlined
def trailing_mean(weather: Weather, group: int, day: int, warming: float, lag: float) -> Lanes:
    """The exponential running mean of the air that is `lag` days behind it.

    It starts afresh from so long ago that its start weighs less than a thousandth.
    """
    mean, weight = splat(0), 1.0
    for past in range(max(day - int(7 * (1 + lag)), 0), day + 1):
        low, high = air_on(weather, group, past, warming)
        mean += ((low + high) * 0.5 - mean) * weight
        weight = 1 / (1 + lag)
    return mean


@inlined
def _hourly_mean(biology: Biology, index: int, hours: Rows) -> Lanes:
    channel, total = biology.channels[index], splat(0)
    if channel.ramp:
        slope, intercept, top = channel.slope, channel.intercept, channel.top
        for hour in range(HOURS):
            total += clip(hours[hour] * slope + intercept, 0, top)
    else:
        for hour in range(HOURS):
            total += _curve_at(biology.curves, index, hours[hour])
    return total * (1 / HOURS)


@inlined
def _add_sunshine(
    hours: Rows,
    gain: float,
    span: Lanes,
    weather: Weather,
    calendar: Calendar,
    group: int,
    day: int,
) -> None:
    sky, site = calendar.days[day], site_of(weather, group)
    level = site[layout.SIN_LATITUDE] * sky.sin_declination
    swing = site[layout.COS_LATITUDE] * sky.cos_declination
    if weather.sky_range.shape[2]:
        span = values_of(weather.sky_range, group, day)[0]
    overhead = minimum(sqrt(span) * CLEARNESS_PER_ROOT_KELVIN, CLEAREST_SKY) * sky.beam
    measured, values = values_of(weather.radiation, group, day), weather.radiation.shape[2]
    if values == 1:
        height = splat(0)
        for hour in range(HOURS):
            height += maximum(level + swing * calendar.cos_hour_angle[hour], 0)
        from_mean = minimum(measured[0] * HOURS / maximum(height, 1e-6), sky.beam)
        overhead = where(measured[0] >= 0, from_mean, overhead)
    for hour in range(HOURS):
        radiation = overhead * maximum(level + swing * calendar.cos_hour_angle[hour], 0)
        if values == HOURS:
            radiation = where(measured[hour] >= 0, measured[hour], radiation)
        hours[hour] = hours[hour] + radiation * gain


@inlined
def daily_mean(
    biology: Biology,
    index: int,
    weather: Weather,
    calendar: Calendar,
    group: int,
    day: int,
    warming: float,
    hours: Rows,
) -> Lanes:
    """The day's mean of a channel's curve, at the temperatures of its habitat."""
    channel, course = biology.channels[index], calendar.courses[day, index]
    air_low, air_high = air_on(weather, group, day, warming)
    low, high = air_low, air_high
    if channel.in_soil:
        middle = trailing_mean(weather, group, day, warming, channel.soil_lag) + channel.soil_offset
        reach = (high - low) * (0.5 * channel.soil_damping)
        low, high = middle - reach, middle + reach
    if channel.transformed:
        first = low * channel.min_slope + channel.min_offset + course.shift
        second = high * channel.max_slope + channel.max_offset + course.shift
        low, high = minimum(first, second), maximum(first, second)
    brightest = course.sun * calendar.days[day].beam
    active = (high + brightest >= channel.lower) & (low <= channel.upper)
    if course.scale == 0 or not in_any_lane(active):
        return splat(0)
    has_hours = weather.hourly.shape[2] > 0 and channel.shape == layout.HOURS_OR_SINE
    if course.sun == 0 and not has_hours:
        return where(active, mean_by_extremes(biology, index, low, high) * course.scale, 0)
    if has_hours:
        measured, span = values_of(weather.hourly, group, day), air_high - air_low
        stretch = where(span > 0, (high - low) / span, 1)
        for hour in range(HOURS):
            hours[hour] = low + (measured[hour] + warming - air_low) * stretch
    else:
        for hour in range(HOURS):
            hours[hour] = low + (high - low) * calendar.sine[hour]
    if course.sun > 0:
        _add_sunshine(hours, course.sun, air_high - air_low, weather, calendar, group, day)
    return where(active, _hourly_mean(biology, index, hours) * course.scale, 0)


@entry_point
def sum_days(
    biology: Biology, index: int, weather: Weather, warming: float, sums: np.ndarray
) -> None:
    """Fill (group, day + 1, lane) with the running sum of a channel's curve in the air."""
    for group in range(len(sums)):
        running = rows_of(sums[group])
        for day in range(weather.minimum.shape[1]):
            low, high = air_on(weather, group, day, warming)
            running[day + 1] = running[day] + mean_by_extremes(biology, index, low, high)


@entry_point
def tabulate_days(curve: np.ndarray, samples: np.ndarray, means: np.ndarray) -> None:
    """Add to `means[range, minimum]` the mean of a curve over the samples of such a day.

    `curve[k, node]` is its value k of its own steps above a node of the day table. Days with the
    same range thus read neighbouring values, which lets the loop run on vectors.
    """
    ratio = len(curve) - 1
    for span in range(DAY_TABLE_NODES):
        for share in samples:
            position = span * share * ratio
            node, step = divmod(int(position), ratio)
            weight, row = position - int(position), means[span]
            left, right = curve[step, node:], curve[step + 1, node:]
            for low in range(DAY_TABLE_NODES - span):
                row[low] += (left[low] + (right[low] - left[low]) * weight) * (1 / len(samples))

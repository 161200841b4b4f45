"""The float64 judge of dormancy, gates and diapause, which shares no code with the package.

Without losses nothing feeds back, so each stage turns one time series of arrivals into the next.
Its chain is integrated by Heun's method, with the drivers of `reference`.
"""

from collections import defaultdict
from functools import cache
from types import SimpleNamespace

import numpy as np
import reference
from numba import njit
from scipy import stats


@njit(fastmath=True, cache=True)
def _chain(arrivals, rate, eggs, steps):
    """What leaves the last substage in each step; or, with `eggs` for each substage, is laid."""
    n, leaving = len(eggs), np.zeros(len(rate))
    x, trial = np.zeros(n), np.zeros(n)
    for step in range(len(rate)):
        share = n * rate[step] / steps
        first = second = arrivals[step]
        laid = 0.0
        for h in range(n):
            trial[h] = x[h] + first - share * x[h]
            inflow, first, second = (first + second) / 2, share * x[h], share * trial[h]
            x[h] += inflow - (first + second) / 2
            x[h] = x[h] if abs(x[h]) > 1e-100 else 0
            laid += eggs[h] * (first + second) / 2
        leaving[step] = laid
    return leaving


def _winter_day(text):
    return reference.day_number(text) - 365 * (text >= "07-01")


def _critical(rule, lat):
    held = np.clip(abs(lat), *rule.get("latitudes", (0, 90)))
    return rule["intercept"] + rule.get("per_degree", 0) * held + rule.get("shift", 0)


def chilled(rule, climate, autumn):
    """The share whose need is met by each day's end. `autumn` is the extremes before the season."""
    low, high = (
        np.r_[past, own[:, 0]][:, None]
        for past, own in zip(autumn, (climate.tmin, climate.tmax), strict=True)
    )
    dates = climate.date[0, 0] + np.arange(-len(autumn[0]), len(climate.date))
    shaped = rule.get("effect", rule)
    t = reference.day_of_shape(shaped.get("day_shape", "sine"), low, high, 960)
    daily = (reference.curve(rule["effect"], t) if "effect" in rule else t <= rule["below"]).mean(1)
    counts = (dates >= _winter_day(rule.get("start", "10-01"))) & (
        dates <= _winter_day(rule.get("end", "04-30"))
    )
    need = stats.gamma(rule["order"], scale=rule["days"] / rule["order"])
    return need.cdf(np.cumsum(daily * counts))[len(autumn[0]) :]


def _waking(dormancy, climate, autumn):
    dates = climate.date[:, 0]
    ready = np.ones(len(dates))
    if "chilling" in dormancy:
        ready *= chilled(dormancy["chilling"], climate, autumn)
    if "date" in dormancy:
        ready *= dates >= reference.day_number(dormancy["date"]["end"])
    if rule := dormancy.get("day_length"):
        hours = reference.day_length(climate.solar_day[:, 0], climate.lat, rule["sun_angle"])
        share = stats.logistic(_critical(rule, climate.lat), rule["width"]).cdf(hours)
        ready *= np.maximum.accumulate(share * (dates >= -10) * (dates <= 172))
    return np.repeat(np.diff(ready, prepend=0), climate.steps) / climate.steps


def _gated(arrivals, stage, activity, climate):
    """On an open day, arrivals pass at once, and those who waited leave evenly over the day."""
    gate = stage.get("gate", {"holds": []})
    if activity not in gate.get("holds", activity):
        return arrivals
    air = climate.tmax[:, 0]
    if gate["by"] == "dusk":
        sunset = 12 + reference.day_length(climate.solar_day[:, 0], climate.lat, 0) / 2
        hours = (np.arange(climate.steps) + 0.5) * 24 / climate.steps
        air = [
            np.interp(at, hours, day) for at, day in zip(sunset, climate.felt({}, 0), strict=True)
        ]
    passed, waiting = arrivals.reshape(-1, climate.steps).copy(), 0
    for day, warmth in zip(passed, air, strict=True):
        if warmth > gate["above"]:
            day[:], waiting = day + waiting / climate.steps, 0
        else:
            day[:], waiting = 0, waiting + day.sum()
    return passed.ravel()


def _chance(diapause, climate):
    chance = 1.0 * (climate.model_day >= reference.day_number(diapause.get("start", "06-21")))
    if diapause.get("kind") == "photoperiod":
        critical = _critical(diapause, climate.lat)
        if rule := diapause.get("temperature"):
            critical += rule["per_kelvin"] * (
                climate.trailing_mean(rule["lag"]) - rule["reference"]
            )
        hours = reference.day_length(climate.solar_day, climate.lat, diapause["sun_angle"])
        chance = chance * stats.logistic(critical, diapause["width"]).sf(hours)
    return climate.flat(chance)


def solve(species, climate, autumn=((), ()), generations=7):
    """`flights` as (flight, day), `entered` by (generation, stage), and shares of the stock."""
    cycle, diapause = species["life_cycle"], species.get("diapause", {})
    after, chance = diapause.get("after", []), _chance(diapause, climate)
    sensed = diapause.get("sensed", after)

    @cache
    def eggs_and_rates(name):
        stage = species["stages"][name]
        order = stage["spread"]["order"]
        eggs = reference._profiles(stage, order, False)[1] / order
        eggs = eggs if "laying" in stage else np.eye(order)[-1]
        exposures = stage.get("habitat", {}).get("exposure", [0])
        return eggs, [reference._drivers(stage, share, climate, False)[0] for share in exposures]

    def develop(arrivals, name):
        if not arrivals.any():
            return arrivals
        eggs, rates = eggs_and_rates(name)
        return np.mean([_chain(arrivals, rate, eggs, climate.steps) for rate in rates], axis=0)

    active = _waking(species.get("dormancy", {}), climate, autumn)
    entered, flights = defaultdict(float), []
    resting = laid_to_rest = resting_adults = breeding = 0
    for generation in range(generations):
        path = cycle["summer"][0] if generation else cycle["overwintering"]
        destined, emerged_to_rest = 0 * active, 0
        for name in path:
            stage = species["stages"][name]
            if "laying" in stage:
                adults = [_gated(group, stage, "flight", climate) for group in (active, destined)]
                flights.append(sum(adults) + emerged_to_rest)
                breeding += sum(adults).sum()
                active, destined = (
                    _gated(develop(a, name), stage, "laying", climate) for a in adults
                )
                laid_to_rest = destined + active * chance * (name in sensed)
                active, resting = active + destined - laid_to_rest, resting + laid_to_rest.sum()
                entered[generation + 1, cycle["summer"][0][0]] += laid_to_rest
                continue
            entered[generation, name] += active + destined
            active, destined = develop(active, name), develop(destined, name)
            if generation and name in sensed:
                active, destined = active * (1 - chance), destined + active * chance
            if generation and name in after:
                resting += destined.sum()
                emerged_to_rest = destined * diapause.get("as_adults", False)
                resting_adults += emerged_to_rest.sum()
                destined = 0 * active

    def by_day(series):
        return np.reshape(series, (-1, climate.steps)).sum(axis=1)

    return SimpleNamespace(
        flights=np.array([by_day(flight) for flight in flights]),
        entered={key: by_day(series) for key, series in entered.items()},
        diapause=resting,
        generations=breeding,
        completed=sum(flight.sum() for flight in flights[1:]) + resting - resting_adults,
    )

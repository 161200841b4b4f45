"""A slow, plain float64 solver of the papers' differential equations: the kernel's judge.

It reads the tables of a species file and shares no code with the package. A chain is a system
of ordinary differential equations; diffusion is a finite-volume scheme on a fine grid. Both are
stepped many times a day by Heun's method.
"""

import datetime
from types import SimpleNamespace

import numpy as np
import pandas as pd
from numba import njit
from scipy import integrate, optimize, special, stats


def curve(c, t):
    low, high, x = (
        c.get("lower", -np.inf),
        c.get("upper", np.inf),
        np.minimum(t, c.get("plateau", 999)),
    )
    p = SimpleNamespace(**c)
    value = {
        "linear": lambda: p.slope * x + p.intercept,
        "degree-days": lambda: (x - p.threshold) / p.constant,
        "logan": lambda: (
            p.p1 * (np.exp(p.p2 * (x - low)) - np.exp(p.p2 * (high - low) - p.p3 * (high - x)))
        ),
        "briere": lambda: p.a * x * (x - low) * np.abs(high - x) ** (1 / c.get("m", 2)),
        "lactin": lambda: np.exp(p.rho * x) - np.exp(p.rho * high - (high - x) / p.delta),
        "parabola": lambda: 1 - ((x - low - p.half_width) / p.half_width) ** 2,
        "bathtub": lambda: (
            c.get("scale", 1)
            * (p.base + c.get("slope", 0) * x + p.steepness * (p.optimum - x) ** 4)
        ),
        "points": lambda: np.interp(x, p.temperatures, p.values),
    }[p.kind]()
    return np.where((t < low) | (t > high) | (value < 0), 0, value)


def laying_density(laying, age):
    """Eggs per unit of age."""
    p = SimpleNamespace(**laying)
    if p.kind == "uniform":
        return 1.0 * (age < 1)
    if p.kind == "beta":
        return p.alpha * age**p.beta * np.maximum(1 - age, 0) ** p.gamma
    if p.kind == "bieri":
        x = np.maximum(age * p.lifespan - p.p2, 0)
        return p.lifespan * p.p1 * x / np.exp(np.log(p.p3) * x)
    x = np.maximum(age * p.lifespan - p.onset, 0)
    return p.lifespan * p.c1 * p.c2 * x ** (p.c2 - 1) * np.exp(-p.c1 * x**p.c2)


def survivorship(stage, age):
    if "senescence" not in stage:
        return np.ones_like(age)
    shape = stage["senescence"]["shape"]
    return stats.weibull_min(shape, scale=1 / special.gamma(1 + 1 / shape)).sf(age)


def day_number(text):
    return datetime.date(2001, *map(int, text.split("-"))).timetuple().tm_yday


def declination(day):
    return np.arcsin(
        0.39795 * np.cos(0.2163108 + 2 * np.arctan(0.9671396 * np.tan(0.0086 * (day - 186))))
    )


def day_length(day, lat, sun_angle):
    tilt, lat = declination(day), np.radians(lat)
    x = (np.sin(np.radians(sun_angle)) + np.sin(lat) * np.sin(tilt)) / (np.cos(lat) * np.cos(tilt))
    return 24 - 24 / np.pi * np.arccos(np.clip(x, -1, 1))


def day_of_shape(shape, low, high, steps, plateau=999):
    """(day, step), from extremes of shape (day, 1)."""
    phase = ((np.arange(steps) + 0.5) / steps - 3 / 24) % 1
    return (
        np.zeros(steps)
        + {
            "sine": low + (high - low) * np.sin(np.pi * phase) ** 2,
            "triangle": low + (high - low) * (1 - abs(2 * phase - 1)),
            "mean": (low + np.minimum(high, np.maximum(low, plateau))) / 2,
            "maximum": high,
            "minimum": low,
        }[shape]
    )


class Climate:
    """Arrays over (day, step). `first_date` is 1 for a season that starts on 1 January."""

    def __init__(
        self, tmin, tmax, lat, steps, first_date=1, hourly=None, radiation=None, humidity=None
    ):
        self.tmin, self.tmax = np.float64(tmin)[:, None], np.float64(tmax)[:, None]
        self.lat, self.steps, self.humidity = lat, steps, humidity
        hour = (np.arange(steps) + 0.5) * 24 / steps
        self.date = first_date + np.arange(len(tmin))[:, None]
        self.model_day = self.date - 182.5 * (lat < 0)
        self.solar_day = (self.date - 1) % 365 + 1
        self.wave = (1 + np.cos((hour - 15) * np.pi / 12)) / 2
        if hourly is not None:
            self.wave = (np.repeat(hourly, steps // 24, axis=1) - self.tmin) / (
                self.tmax - self.tmin
            )
        tilt, phi = declination(self.solar_day), np.radians(lat)
        height = np.sin(phi) * np.sin(tilt) + np.cos(phi) * np.cos(tilt) * np.cos(
            (hour - 12) * np.pi / 12
        )
        top = 1367 * (1 + 0.033 * np.cos(2 * np.pi * self.solar_day / 365)) * np.maximum(height, 0)
        self.radiation = top * np.minimum(0.75, 0.16 * np.sqrt(self.tmax - self.tmin))
        if radiation is not None and np.ndim(radiation) == 2:
            self.radiation = np.repeat(radiation, steps // 24, axis=1)
        elif radiation is not None:
            self.radiation = top * radiation[:, None] / top.mean(axis=1, keepdims=True)

    def trailing_mean(self, lag):
        means = pd.Series((self.tmin + self.tmax)[:, 0] / 2)
        return means.ewm(com=lag, adjust=False).mean().to_numpy()[:, None]

    def felt(self, habitat, exposure, fitted=None):
        low, high = self.tmin, self.tmax
        if habitat.get("kind") == "linear":
            low = habitat["min_slope"] * low + habitat["min_offset"]
            high = habitat["max_slope"] * high + habitat["max_offset"]
        if habitat.get("kind") == "soil":
            middle = self.trailing_mean(habitat["lag"]) + habitat.get("offset", 0)
            half = habitat["damping"] * (high - low) / 2
            low, high = middle - half, middle + half
        t = low + (high - low) * self.wave
        if shape := (fitted or {}).get("day_shape"):
            t = day_of_shape(shape, low, high, self.steps, fitted.get("plateau", 999))
        if habitat.get("kind") == "sunshine":
            shade = 1 / (
                1 + np.exp(-habitat["shade_rate"] * (self.model_day - habitat["shade_day"]))
            )
            t = t + exposure * habitat["warming"] * self.radiation * (1 - shade)
        return t

    def flat(self, values):
        return np.broadcast_to(values, (len(self.date), self.steps)).ravel().astype(float)


def _drivers(stage, exposure, climate, losses):
    """Development, deaths and the factor on laying, at each step."""
    t = climate.felt(stage.get("habitat", {}), exposure, stage["rate"])
    morph, winter = stage.get("winter_form"), False
    if morph:
        day = climate.model_day % 365
        winter = (day >= day_number(morph["start"])) | (day < day_number(morph["end"]) + 1)
    adapted = t + winter * morph["shift"] if morph else t
    rate = curve(stage["rate"], adapted) / stage.get("duration", {"factor": 1})["factor"]
    if morph:
        rate = rate / np.where(winter, morph.get("longevity", 1), 1)
    if "humidity" in stage and climate.humidity is not None:
        dry = stage["humidity"]
        rate = rate * np.interp(climate.humidity, dry["percent"], dry["factor"])[:, None]
    deaths, laying = np.zeros(t.size), rate
    if losses and "mortality" in stage:
        begun = climate.model_day >= day_number(stage["mortality"].get("start", "01-01"))
        deaths += climate.flat(curve(stage["mortality"]["rate"], adapted) * begun)
    if losses and "hazard" in stage:
        hazard = SimpleNamespace(**stage["hazard"])
        clock = np.maximum(t - hazard.threshold, 0).cumsum() / climate.steps
        deaths += np.diff(hazard.u * clock**hazard.v, prepend=0) * climate.steps
    if losses and "fecundity" in stage:
        fecundity = stage["fecundity"]
        warmth = curve(fecundity["temperature"], t) if "temperature" in fecundity else 1
        laying = (
            warmth
            * fecundity.get("female_share", 1)
            * (1 if fecundity.get("per") == "day" else rate)
        )
    return climate.flat(rate), deaths, climate.flat(laying)


def _profiles(stage, n, losses):
    """The share that lives on into the next substage, and eggs per unit of age, by substage."""
    span = stage.get("senescence", {"span": 1})["span"]
    edges = np.linspace(0, span, n + 1)
    alive = survivorship(stage, edges[:-1] + span / n / 2)
    living_on = np.r_[alive[1:] / alive[:-1], 0] if "senescence" in stage and losses else np.ones(n)
    if "laying" not in stage:
        return living_on, np.zeros(n), 1.0
    ages = np.linspace(0, 6, 60001)
    laid = integrate.cumulative_trapezoid(laying_density(stage["laying"], ages), ages, initial=0)
    eggs = np.diff(np.interp(edges, ages, laid))
    if stage["laying"].get("cohort"):
        erlangs = stats.gamma.cdf(ages[::100, None], np.arange(1, n + 1), scale=1 / n)
        eggs = optimize.nnls(erlangs, laid[::100], maxiter=1000)[0]
    if not losses:
        eggs = eggs * alive
    if not (losses and "fecundity" in stage):
        eggs = eggs / eggs.sum()
    return living_on, eggs * n / span, alive[0] if losses else 1.0


@njit(fastmath=True)
def _total(values):
    total = 0.0
    for h in range(len(values)):
        total += values[h]
    return total


@njit(fastmath=True)
def _transport(x, inflow, speed, mixing, deaths, living_on, dx):
    """Fills `dx` for the substages or bins of one stage, and gives the flux out of the last."""
    # Advection is central where there is diffusion, and upwind in a chain.
    forward, back = (speed / 2 + mixing, mixing - speed / 2) if mixing > 0 else (speed, 0.0)
    last = len(x) - 1
    for h in range(last):
        dx[h] = back * x[h + 1] - (forward + deaths) * x[h]
    dx[last] = -(speed + deaths) * x[last]
    dx[0] += inflow
    for h in range(last):
        dx[h + 1] += (forward * x[h] - back * x[h + 1]) * living_on[h]
    return speed * x[last] * living_on[last]


@njit(fastmath=True)
def _slopes(x, step, slots, numbers, drivers, profiles, chance, capacity, crowding, dx, entered):
    """Fills `dx`, and `entered` with the flux into each slot, past the last, and to diapause."""
    entered.fill(0)
    immatures = 0.0
    if capacity[step] > 0:
        for s in range(len(slots)):
            if not slots[s, 3]:
                immatures += _total(x[s, : slots[s, 1]]) / capacity[step]
    for s in range(len(slots)):
        kind, n, target, lays, diapauses = slots[s]
        per_life, sigma, zeta, first_alive = numbers[s]
        speed, deaths = per_life * drivers[kind, 0, step], drivers[kind, 1, step]
        deaths += speed * (1 - 1 / zeta) + (0 if lays else crowding * immatures)
        speed /= zeta
        inflow, mixing = entered[s] * first_alive, sigma * per_life**2
        flux = _transport(x[s, :n], inflow, speed, mixing, deaths, profiles[kind, 0], dx[s])
        if lays:
            eggs = 0.0
            for h in range(n):
                eggs += x[s, h] * profiles[kind, 1, h]
            flux = eggs * drivers[kind, 2, step] / (1 + immatures)
        if diapauses:
            entered[-1] += flux * chance[step]
            flux *= 1 - chance[step]
        entered[target] += flux


@njit(fastmath=True, cache=True)
def _integrate(x, steps, slots, numbers, drivers, profiles, chance, capacity, crowding):
    dt, days = 1 / steps, len(chance) // steps
    first, second, trial = np.zeros_like(x), np.zeros_like(x), np.zeros_like(x)
    into, into_later = np.zeros(len(slots) + 2), np.zeros(len(slots) + 2)
    entered, alive = np.zeros((days, len(slots) + 2)), np.zeros((days, len(slots)))
    model = slots, numbers, drivers, profiles, chance, capacity, crowding
    for step in range(days * steps):
        _slopes(x, step, *model, first, into)
        _add(trial, x, first, first, dt, slots)
        _slopes(trial, step, *model, second, into_later)
        _add(x, x, first, second, dt, slots)
        for s in range(len(into)):
            entered[step // steps, s] += dt * (into[s] + into_later[s]) / 2
        if step % steps == steps - 1:
            for s in range(len(slots)):
                alive[step // steps, s] = _total(x[s])
    return entered, alive


@njit(fastmath=True)
def _add(result, x, a, b, dt, slots):
    for s in range(len(slots)):
        for h in range(slots[s, 1]):
            value = x[s, h] + dt * (a[s, h] + b[s, h]) / 2
            result[s, h] = value if abs(value) > 1e-100 else 0


def prepare(species, climate, losses=False, generations=7, bins=300):
    """The arguments of the integration, and the (generation, stage) of each slot."""
    cycle, stages, diapause = species["life_cycle"], species["stages"], species.get("diapause", {})
    names = [(0, name) for name in cycle["overwintering"]]
    for generation in range(1, generations if "summer" in cycle else 0):
        names += [
            (generation, n) for n in cycle["summer"][min(generation, len(cycle["summer"])) - 1]
        ]
    habitat = stages[names[0][1]].get("habitat", {})
    exposures = habitat.get("exposure", [0])
    shares = np.array(habitat.get("shares", [1] * len(exposures)), float)
    names = names[:1] * (len(exposures) - 1) + names
    kinds, slots, numbers = {}, [], []
    widest = max(s["spread"].get("order", bins) for s in stages.values())
    for index, (generation, name) in enumerate(names):
        stage = stages[name]
        exposure = stage.get("habitat", {}).get("exposure", [0])[
            index if index < len(shares) else 0
        ]
        n = stage["spread"].get("order", bins)
        if (name, exposure) not in kinds:
            *profiles, first_alive = _profiles(stage, n, losses)
            padded = [np.pad(profile, (0, widest - n)) for profile in profiles]
            kinds[name, exposure] = _drivers(stage, exposure, climate, losses), padded, first_alive
        stops = generation > 0 and name in diapause.get("after", [])
        slots.append(
            [
                list(kinds).index((name, exposure)),
                n,
                max(index + 1, len(shares)),
                "laying" in stage,
                stops,
            ]
        )
        zeta = stage["attrition"]["survival"] ** (-1 / n) if losses and "attrition" in stage else 1
        per_life = n / stage.get("senescence", {"span": 1})["span"]
        numbers.append([per_life, stage["spread"].get("sigma", 0), zeta, kinds[name, exposure][2]])

    x, n, initial = np.zeros((len(slots), widest)), slots[0][1], cycle.get("initial_age")
    ages = np.eye(1, n)[0]
    if initial:
        uniform = initial["kind"] == "uniform"
        law = (
            stats.uniform(initial["low"], initial["high"] - initial["low"])
            if uniform
            else stats.beta(initial["a"], initial["b"])
        )
        ages = np.diff(law.cdf(np.linspace(0, 1, n + 1)))
    x[: len(shares), :n] = np.outer(shares / shares.sum(), ages) * numbers[0][3]

    chance = 1.0 * (climate.model_day >= day_number(diapause.get("start", "06-21")))
    if diapause.get("kind") == "photoperiod":
        p = SimpleNamespace(**diapause)
        critical = p.intercept + p.per_degree * np.clip(abs(climate.lat), *p.latitudes) + p.shift
        length = day_length(climate.solar_day, climate.lat, p.sun_angle)
        chance = chance / (1 + np.exp((length - critical) / p.width))
    capacity, crowding = 0, 0.0
    if losses and "capacity" in species:
        p = SimpleNamespace(**species["capacity"])
        fruit = np.interp(climate.model_day, list(map(day_number, p.dates)), p.fruit, period=365)
        capacity, crowding = p.size * fruit / cycle["stock"], float(p.mortality)
    drivers, profiles = (np.array([kind[part] for kind in kinds.values()]) for part in (0, 1))
    model = np.array(slots), np.array(numbers, float), drivers, profiles
    return (
        x,
        climate.steps,
        *model,
        climate.flat(chance),
        climate.flat(capacity),
        crowding,
    ), names


def solve(species, climate, **method):
    """`flights` as (flight, day); `entered` and `alive` by (generation, stage); `diapause`."""
    arguments, names = prepare(species, climate, **method)
    entered, alive = _integrate(*arguments)
    adults = [i for i, (_, name) in enumerate(names) if "laying" in species["stages"][name]]
    flights = entered[:, adults or [len(names)]].T
    if adults[:1] == [0]:
        flights[0, 0] = 1
    living = {}
    for index, name in enumerate(names):
        living[name] = living.get(name, 0) + alive[:, index]
    return SimpleNamespace(
        flights=flights,
        entered=dict(zip(names, entered.T, strict=False)),
        alive=living,
        adults=alive[:, adults].sum(axis=1),
        diapause=entered[:, -1].sum(),
    )


def date_reached(daily, amount, first_date=1):
    """When the running sum of `daily` passes `amount`."""
    total = np.r_[0, np.maximum.accumulate(np.cumsum(daily))]
    day = np.searchsorted(total, amount)
    if day == len(total) or amount <= 0:
        return np.nan
    return first_date + day - (total[day] - amount) / (total[day] - total[day - 1])

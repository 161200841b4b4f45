"""A forecast as a job of one year, which is planned, staged and computed as any run is."""

import datetime
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import dask
import numpy as np
import xarray as xr

from gridpheno.biology.species import Species
from gridpheno.common.errors import GridphenoError, warn
from gridpheno.common.scratch import work_folder
from gridpheno.common.stores import open_stored, small_chunk_cache
from gridpheno.common.years import as_ranges, parse_years
from gridpheno.model.model import Model, needed_variables
from gridpheno.model.outputs import Outputs
from gridpheno.model.seasons import Coverage, Season
from gridpheno.model.slots import events_of
from gridpheno.model.variables import Status, is_complete
from gridpheno.runs.execution import write_result
from gridpheno.runs.forecast.ensemble import Ensemble
from gridpheno.runs.forecast.outputs import ForecastOutputs
from gridpheno.runs.forecast.request import Request, observed, outlook_members
from gridpheno.runs.job import Job
from gridpheno.runs.storage.formats import write_dataset
from gridpheno.runs.study import Study
from gridpheno.scenarios import continuations as tapes
from gridpheno.scenarios.continuations import Stretch, as_text, season_dates
from gridpheno.scenarios.shift import Case, uniform_warming
from gridpheno.version import FORECAST_FORMAT
from gridpheno.weather import canonical
from gridpheno.weather.opening import open_weather

NORMAL_YEARS, FEWEST_NORMAL_YEARS = 30, 10
_VALUES_COPIED_AT_ONCE = 1_000_000


class ForecastJob(Job):
    """`held` has weather that is in memory, by the key of the study that it stands in for."""

    def __init__(self, study: Study, species: Species, held: Mapping[str, Any]) -> None:
        self.request = request = study.forecast or Request()
        self.species, self._said = species, list[str]()
        reading = study.weather.model_dump(exclude_none=True)
        named = {"inputs": study.inputs, **dict(request), **held}
        normal = record = observed(named["inputs"], request.as_of, reading)
        self.season = season = self._running_season(record, study.settings.longest_gap)
        self._last_day = last_day = Coverage.of(record).stop - 1
        self._year_ahead = tapes.dates_of(season.calendar, last_day, last_day + 366)
        self.today = int(self._year_ahead[0])
        if request.normal_weather:
            normal = open_weather(named["normal_weather"], **reading)
            normal = tapes.on_grid_of(record, normal, "--normal-weather")
        elif max(parse_years(request.normal) or [0]) > season.year:
            normal = open_weather(named["inputs"], **reading)
        usual = self._normal_seasons(Coverage.of(normal))
        years = [each.year for each in usual]
        trend = self._takes_trend(years)
        outlooks = outlook_members(named["outlook"], reading) if request.outlook else []
        others = [tapes.on_grid_of(record, outlook, "--outlook") for outlook in outlooks]
        names = self._shared_variables(record, [normal, *others])
        parts = self._parts(record, normal, usual, others)
        offsets = np.cumsum([0, *(part.sizes["time"] for part in parts)]).tolist()
        stretches = list(map(Stretch.of, parts, offsets))
        past, own = stretches[0], stretches[-1 - len(others)]
        members = stretches[len(parts) - len(others) :]
        days, ages = tapes.continuations(season, own, past, years, members)
        lines = {
            key: "\n".join(filter(None, (w.attrs.get(key) for w in (record, normal, *outlooks))))
            for key in (canonical.INPUTS, canonical.NOTES)
        }
        tape = tapes.end_to_end(record, parts, names).assign_attrs(lines)
        settings = self._settings(study)
        case = Case(tape, uniform_warming(0))
        super().__init__([case], species, settings, None, study.to_toml(), study.other_files())

        def positions(dates: np.ndarray) -> np.ndarray:
            """The lead-in of a later year must not give away the rest of this season."""
            is_ahead = (dates > self.today) & (dates <= season_dates(season)[-1])
            return np.where(is_ahead, tapes.MISSING, past.positions(dates))

        fewest = min(FEWEST_NORMAL_YEARS, -(-len(years) // 2) if request.normal else len(years))
        self.outputs = outputs = ForecastOutputs(species, settings, self._ends(), fewest)
        hours = Model.for_weather(tape, species, outputs).hours
        normals = {each: positions(season_dates(each)) for each in usual}
        self._ensemble = Ensemble(
            species, outputs, season.calendar, hours, season, days, normals, ages if trend else None
        )
        if request.biofix:
            self._anchor(request.biofix, tape[names])
        self.seasons_for_a_year = len(days) + len(years)
        self.facts = {
            "as_of": as_text(self.today),
            "days": outputs.by,
            "calendar": season.calendar,
            "normal": years,
            "trend": trend,
            "outlook_members": len(others),
            "biofix": request.biofix and str(request.biofix),
        }

    def _seasons_in(self, case: Case) -> list[int]:
        return [self.season.year]

    def _stand_in_notes(self) -> list[str]:
        return self._said

    def days(self, case: Case, year: int) -> tuple[int, int]:
        return 0, case.weather.sizes["time"]

    def model(self, case: Case) -> Model:
        return self._ensemble

    def _running_season(self, record: xr.Dataset, longest_gap: int) -> Season:
        lat, days = canonical.latitudes(record), Coverage.of(record)
        if (south := bool((lat < 0).any())) and (lat >= 0).any():
            raise GridphenoError(
                "The hemispheres are in different seasons. Forecast each apart, with --bbox."
            )
        years = (days.years[-1] + step for step in (1, 0, -1))
        seasons = (Season.of(self.species, days.calendar, year, south) for year in years)
        # From the New Year on, a season that starts only in spring is the one to come.
        season = next(s for s in seasons if min(s.start, s.in_winter("01-01")) < days.stop)
        if days.start > season.start + longest_gap:
            raise GridphenoError(
                f"The weather begins on {as_text(Stretch.of(record).dates[0])}, but the season on "
                f"{as_text(season_dates(season)[season.lead_in])}. Add the days between."
            )
        if season.lead_in and days.start > season.first_day:
            self._said.append(
                "The weather lacks the autumn before the season, from which chilling is summed. "
                "The season's own autumn stands in, or until then that of the last normal year."
            )
        return season

    def _normal_seasons(self, days: Coverage) -> list[Season]:
        now, named = self.season, parse_years(self.request.normal)
        whole = [Season.of(self.species, days.calendar, year, now.south) for year in days.years]
        have = [s.year for s in whole if days.overlap(s) == len(s) and s.year != now.year]
        if named is None:
            years = [year for year in have if year < now.year][-NORMAL_YEARS:]
        else:
            years = sorted(set(named) - {now.year})
        if lacking := set(years) - set(have):
            raise GridphenoError(
                f"The weather lacks the whole seasons of {as_ranges(lacking)}; it has "
                f"{as_ranges(have) or 'none'}. Change --normal, or add --normal-weather."
            )
        if len(years) < FEWEST_NORMAL_YEARS:
            count = f"{len(years)} year{'s' * (len(years) != 1)}"
            if named is None or not years or self.request.trend:
                raise GridphenoError(
                    f"Too few normal years: {count} beside {now.year}, where a range or a trend "
                    f"needs {FEWEST_NORMAL_YEARS}. Add earlier years, or give a longer record of "
                    "the same places with --normal-weather. To go by fewer all the same, with no "
                    "trend, name them with --normal."
                )
            self._said.append(
                f"The normal has only {count}, and a range needs {FEWEST_NORMAL_YEARS}. The ranges "
                "and chances are far too sure, and 'normal' means no more than "
                f"{as_ranges(years)}. Do not time a treatment by this forecast."
            )
        if years[-1] > now.year:
            self._said.append(f"The normal has years after {now.year}, which were not known then.")
        return [Season.of(self.species, now.calendar, year, now.south) for year in years]

    def _takes_trend(self, years: list[int]) -> bool:
        """A slope is uncertain, so by default it is carried on for only a third of its years."""
        asked, now = self.request.trend, self.season.year
        if is_old := now - years[-1] > max(len(years), FEWEST_NORMAL_YEARS) / 3:
            effect = "its trend may be far off" if asked else "the warming since is left out"
            self._said.append(
                f"The normal has no year after {years[-1]}, so for {now} {effect}, and the dates "
                "may be biased by weeks. Add recent years to it."
            )
        return self.request.normal is None and not is_old if asked is None else asked

    def _shared_variables(self, record: xr.Dataset, others: list[xr.Dataset]) -> list[str]:
        if "tas_hourly" in record and not all(
            "tas_hourly" in other and abs(other["hour"].values - record["hour"].values).max() < 1
            for other in others
        ):
            self._said.append("Not all of the weather has the same hours, so extremes are used.")
            record = record.drop_vars("tas_hourly")
        names = needed_variables(record, self.species)
        if partly := [name for name in names if not all(name in other for other in others)]:
            self._said.append(
                f"The normal or the outlook has no {' and no '.join(partly)}. Its days are "
                "simulated as in a run without, which may bias the days against normal."
            )
        return names

    def _parts(
        self, record: xr.Dataset, normal: xr.Dataset, usual: list[Season], others: list[xr.Dataset]
    ) -> list[xr.Dataset]:
        """The days that are needed of the normal, of the record and of each member."""
        first, last = min(season_dates(self.season)[0], self.today), season_dates(self.season)[-1]
        spans = [(season_dates(usual[0])[0], season_dates(usual[-1])[-1]), (first, last)]
        chunk = max(record.variables["tasmin"].chunksizes.get("time", [1]))
        if normal is record and self.season.first_day - usual[-1].stop < chunk:
            # As one stretch, the chunks that the two share are read once.
            spans = [(spans[0][0], last)]
        tomorrow = int(self._year_ahead[1])
        for dates in (Stretch.of(other).dates for other in others):
            if not dates[0] <= tomorrow <= dates[-1]:
                raise GridphenoError(
                    f"The outlook, from {as_text(dates[0])} to {as_text(dates[-1])}, does not join "
                    f"the observed weather: it must hold {as_text(tomorrow)}. Update the older of "
                    "the two, or change --as-of."
                )
        cut = [_between(w, *span) for w, span in zip((normal, record), spans, strict=False)]
        return cut + [_between(other, tomorrow, max(last, tomorrow)) for other in others]

    def _settings(self, study: Study) -> Any:
        """With the events that advisers spray by, and the stages of the last observed day."""
        given, species = study.settings, self.species
        usual = [e for e in events_of(species) if e == "hatch" or e in species.events]
        has_offspring = Outputs(species, given).flights > 1
        today = [as_text(self.today)[5:]] * (self._last_day in self.season.days)
        changes = {
            "events": given.events or tuple(usual if has_offspring else species.events),
            "share_dates": tuple(dict.fromkeys([*given.share_dates, *today])),
        }
        return given.model_copy(update=changes)

    def _ends(self) -> dict[str, int]:
        dates, today = self._year_ahead, self.today
        asked = sorted({*dates[[0, 7, 14]].tolist(), *map(_number, self.request.by)})
        if asked[0] < today or asked[-1] > dates[-1]:
            raise GridphenoError(f"Give --by days within the year from {as_text(today)}.")
        end = self._last_day - self.season.start + self.season.first_date + 1
        return {as_text(date): end + int(np.searchsorted(dates, date)) for date in asked}

    def _anchor(self, biofix: datetime.date, tape: xr.Dataset) -> None:
        dates, day = season_dates(self.season), _number(biofix)
        if self.lat.size > 1:
            raise GridphenoError(f"--biofix is for one station, not for {self.lat.size} places.")
        if self.species.stock_is_adult:
            raise GridphenoError(
                f"The adults of {self.species.name} are about from the season's start, so there "
                "is no first flight for --biofix to move. Leave it out."
            )
        if not (start := dates[self.season.lead_in]) <= day <= self.today:
            raise GridphenoError(
                f"{biofix} lies outside the season's observed weather. Give --biofix a day from "
                f"{as_text(start)} to {as_text(self.today)}."
            )
        arrays = {
            str(n): v.values.reshape(*v.shape[: 1 + ("hour" in v.dims)], 1) for n, v in tape.items()
        }
        place = int(np.searchsorted(dates, day))
        self._ensemble = self._ensemble.anchored(arrays, self.lat.reshape(1), place)


def _number(date: datetime.date) -> int:
    return int(date.strftime("%Y%m%d"))


def _between(weather: xr.Dataset, first: int, last: int) -> xr.Dataset:
    start, stop = np.searchsorted(Stretch.of(weather).dates, [first, last + 1])
    return weather.isel(time=slice(start, stop))


def write_forecast(
    job: ForecastJob, study: Study, path: Path, overwrite: bool, progress: Any
) -> None:
    """The job is written as a run is, and then copied without its one scenario and year."""
    with work_folder(path.resolve().parent, path.name) as folder:
        draft = folder / "seasons.nc"
        write_result(job, draft, study.compute, False, progress)
        chunks = "auto" if math.prod(job.shape) > _VALUES_COPIED_AT_ONCE else None
        with (
            small_chunk_cache(),
            dask.config.set({"array.chunk-size": "4MB", "num_workers": 1}),
            open_stored(draft, chunks=chunks, decode_timedelta=False) as stored,
        ):
            complete = is_complete(status := stored["status"].values)
            remedy = "`gridpheno inspect` shows the gaps, and --longest-gap bridges longer ones."
            outlook = " and in the outlook," * bool(job.request.outlook)
            weather = f"unbroken weather up to {job.facts['as_of']}{outlook}"
            lack = f"{weather} and enough complete normal years"
            if not complete.any():
                raise GridphenoError(f"No place has {lack}. {remedy}")
            if lacking := (status == Status.INCOMPLETE_SEASON).sum():
                warn(f"{lacking:,} places have no forecast, which needs {lack}. {remedy}")
            forecast = stored.isel(scenario=0, year=0).drop_vars(["scenario", "warming"])
            forecast.attrs |= {
                "title": f"{stored.attrs['title']}: forecast as of {job.facts['as_of']}",
                "gridpheno_forecast": json.dumps(job.facts),
                "gridpheno_forecast_format": np.int32(FORECAST_FORMAT),
            }
            write_dataset(forecast, path, overwrite)

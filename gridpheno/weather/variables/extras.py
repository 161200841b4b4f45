"""Radiation and humidity, which come along where the input has them."""

from gridpheno.common.errors import GridphenoError
from gridpheno.weather.notes import counted
from gridpheno.weather.time import subdaily
from gridpheno.weather.time.days import Days
from gridpheno.weather.time.subdaily import Array
from gridpheno.weather.time.timeline import same_calendar
from gridpheno.weather.variables import conversions, names
from gridpheno.weather.variables.names import HOURS, HUMIDITY, MAXIMUM, MINIMUM, RADIATION
from gridpheno.weather.variables.records import Record, make_record

Arrays = dict[str, Array]

# The roles that each can be made from, the best first.
_SOURCES = {
    RADIATION: [[names.RADIATION_HOURS], [RADIATION]],
    HUMIDITY: [
        [HUMIDITY],
        [names.HUMIDITY_LOW, names.HUMIDITY_HIGH],
        [names.DEW_POINT],
        [names.VAPOUR],
    ],
}


def extra_arrays(days: Days, temperature: Record, known: Arrays) -> tuple[Arrays, list[Record]]:
    """With the records that were read. What is not understood is left out, unless asked for."""
    arrays: Arrays = {}
    used, present = [], {field.role for field in days.inventory.fields}
    for role, read in ((RADIATION, _radiation), (HUMIDITY, _humidity)):
        asked, subject = getattr(days.options, names.FLAGS[role]), names.FLAGS[role].title()
        sources = [[role]] if asked else [s for s in _SOURCES[role] if present.issuperset(s)]
        if asked == "none" or not sources:
            continue
        try:
            records = [make_record(source, days.inventory, days.grid) for source in sources[0]]
            subject += f" ({records[0]})"
            records = [_beside(temperature, record, days) for record in records]
            arrays |= read(records, days, known)
            used += records
        except GridphenoError as error:
            if asked:
                raise GridphenoError(f"{subject} cannot be used. {error}") from None
            days.notes.add(f"{subject} is left out. {error}")
    return arrays, used


def _beside(temperature: Record, record: Record, days: Days) -> Record:
    same_calendar([record.fields[0], temperature.fields[0]])
    record = record.on(days.axis, days.grid)
    lacking = record.absent.all(axis=1)
    if lacking.all():
        raise GridphenoError("It has none of the temperatures' days.")
    if count := int((lacking & ~temperature.absent[:, 0]).sum()):
        days.notes.add(f"{record}: no data for {counted(count, 'day')} of the record.")
    return record


def _radiation(records: list[Record], days: Days, temperatures: Arrays) -> Arrays:
    field = records[0].fields[0]
    beside = {name for file in days.inventory.variables.values() for name in file}
    over_daylight = conversions.is_daylight_mean(field, beside)
    record = conversions.radiation(records[0], days, over_daylight)
    if field.role == names.RADIATION_HOURS:
        hours = days.steps(record)
    elif record.per_day == subdaily.HOURS:
        hours = days.by_hour(record, sums=conversions.is_hourly_energy(record)).clip(0, None)
    else:
        daily = days.daily(record)
        if over_daylight:
            daily = conversions.over_whole_day(daily, days)
            days.notes.add(f"{record} is a daylight mean, and was spread over 24 hours.")
        return {RADIATION: daily}
    return {names.RADIATION_HOURS: hours} if HOURS in temperatures else {RADIATION: hours.mean(1)}


def _humidity(records: list[Record], days: Days, temperatures: Arrays) -> Arrays:
    role = records[0].fields[0].role
    first, *others = (days.daily(conversions.humidity(record)) for record in records)
    if role in (HUMIDITY, names.HUMIDITY_LOW):
        return {HUMIDITY: (first + others[0]) / 2 if others else first}
    vapour = conversions.saturation_pressure(first) if role == names.DEW_POINT else first
    low, high = temperatures[MINIMUM], temperatures[MAXIMUM]
    return {HUMIDITY: conversions.relative_humidity(vapour, low, high)}

"""Names of months and weekdays in the languages of Europe, known by any clear abbreviation."""

from functools import cache

from gridpheno.tables.names import fold

_MONTHS = """
january february march april may june july august september october november december
januar februar märz april mai juni juli august september oktober november dezember
jänner feber maerz april mai juni juli august september oktober november dezember
janvier février mars avril mai juin juillet août septembre octobre novembre décembre
enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre
gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre
janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro
januari februari maart april mei juni juli augustus september oktober november december
januar februar marts april maj juni juli augusti september oktober november desember
jan feb mrz apr mai jun jul aug sept okt nov dez
jan feb mrt apr mei jun jul aug sep okt nov dec
stycznia lutego marca kwietnia maja czerwca lipca sierpnia września października listopada grudnia
ocak şubat mart nisan mayıs haziran temmuz ağustos eylül ekim kasım aralık
января февраля марта апреля мая июня июля августа сентября октября ноября декабря
"""  # noqa: RUF001
_WEEKDAYS = """
monday tuesday wednesday thursday friday saturday sunday
montag dienstag mittwoch donnerstag freitag samstag sonntag
lundi mardi mercredi jeudi vendredi samedi dimanche
lunes martes miércoles jueves viernes sábado domingo
lunedì martedì mercoledì giovedì venerdì sabato domenica
segunda terça quarta quinta sexta sábado domingo
maandag dinsdag woensdag donderdag vrijdag zaterdag zondag
"""


def _matches(word: str, table: str) -> set[int]:
    lines = fold(table).strip().splitlines()
    return {n for line in lines for n, name in enumerate(line.split()) if name.startswith(word)}


@cache
def month_number(word: str) -> int | None:
    """1 to 12, for a word in lower case without accents."""
    found = _matches(word, _MONTHS) if len(word) >= 3 else set()
    return found.pop() + 1 if len(found) == 1 else None


@cache
def weekday_numbers(word: str) -> frozenset[int]:
    """The weekdays that the word may mean, with Monday as 0."""
    return frozenset(_matches(word, _WEEKDAYS) if len(word) >= 2 else ())

"""What a single cell says: a number, a moment, or nothing."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import date
from functools import lru_cache
from string import digits

from ecg_common.errors import UserError
from ecg_recording.runs.columns import LOCAL, Zone
from ecg_recording.runs.units import DAY_S

# "!" is what the usual AD8232 sketch prints while its leads are off.
_MISSING_MARKS = "nan na n/a null none - -- – — ? ! . ovf #n/a #nv"
MISSING = frozenset(("", *_MISSING_MARKS.split()))
_GROUPS = " '\u2019\u00a0\u202f\u2009"  # marks for thousands, besides the point and the comma
_NUMBER = re.compile(rf"[-+−–]?(?:\d[\d.,{_GROUPS}]*|[.,]\d+)(?:[eE][-+]?\d+)?")
_DATE = r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d(?:\d\d)?|\d\d?[- ][A-Za-z]{3}[- ]\d{4}"
MOMENT = re.compile(
    rf"\[?(?:(?P<date>{_DATE})(?:T|_|,? +)|0 days )?"
    r"(?:(?P<hour>\d+):)?(?P<minute>\d+):(?P<second>\d\d)"
    r"(?:[.,:](?P<fraction>\d+))? ?(?P<half>[AaPp][Mm])? ?(?P<zone>Z|UTC|[-+]\d\d:?(?:\d\d)?)?\]?"
)
DATE = re.compile(_DATE)
NMEA_START = r"\$[A-Z]{2}(?:RMC|GGA|GSA|GSV|VTG|GLL|GNS)"
_LIST = re.compile(r"[(\[]\s*\d[\d.,;\s]*(?:(?:None|nan)[,\s]*)*[)\]]|[\d.]+(?:\|[\d.]+)+")
_MS = r"(?:[2-9]\d\d|[12]\d{3})"
_COMMA_LIST = re.compile(rf"{_MS}(?:,{_MS})+")
_MANY = 30  # as many different decimals are all above 200 one time in a thousand
_FLAG_WORDS = {
    **dict.fromkeys(("true", "wahr", "yes", "ja", "y", "x"), 1.0),
    **dict.fromkeys(("false", "falsch", "no", "nein", "n"), 0.0),
}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def bare(cell: str) -> str:
    """Without padding, or the marks that keep a spreadsheet from reformatting it."""
    return cell.strip().lstrip("=\ufeff").strip("\"'").strip()


def is_missing(cell: str) -> bool:
    """Whether it says that there is no value, as a spreadsheet's errors do in any language."""
    return cell.lower() in MISSING or bool(re.fullmatch(r"#[\w/]+[!?]|#{3,}", cell))


def is_value(cell: str) -> bool:
    """Whether it is a number, a time, a date or a list of numbers, and so no heading or note."""
    return any(form.fullmatch(cell) for form in (_NUMBER, MOMENT, DATE, _LIST))


def has_comma_lists(cells: Sequence[str]) -> bool:
    """Whether the comma in "810,791" parts two intervals, and is no decimal mark.

    Decimals would be in every cell, and among many cells some would be no interval, as 049 is.
    """
    with_comma = [cell for cell in cells if "," in cell]
    is_telling = 0 < len(with_comma) < len(cells) or len({c[-3:] for c in with_comma}) > _MANY
    return is_telling and all(map(_COMMA_LIST.fullmatch, with_comma))


def listed_numbers(cell: str, has_commas: bool) -> list[str]:
    """The numbers in a cell such as "810 791" or "(0.81, 0.79, None)"."""
    cell = bare(cell)
    if re.fullmatch(r"\d\s\d{3}(?:[.,]\d+)?", cell) or not re.search(r"\d|^[(\[].*[)\]]$", cell):
        return [cell] if cell else []
    separators = r"[\s;|/,]+" if has_commas or cell[0] in "[(" else r",?[\s;|/]+"
    return [item for item in re.split(separators, cell.strip("[]()")) if not is_missing(item)]


def number(cell: str, decimal: str) -> float:
    """NaN if the cell says that it is missing. ValueError if it says something else."""
    cell = unicodedata.normalize("NFKC", bare(cell)).replace("−", "-")
    if is_missing(cell):
        return math.nan
    marks = _GROUPS + ("." if decimal == "," else ",")
    if grouped := re.match(rf"[-+]?[1-9]\d{{0,2}}(?:[{marks}]\d{{3}})+(?!\d)", cell):
        cell = re.sub(f"[{marks}]", "", grouped[0]) + cell[grouped.end() :]
    return float(cell.replace("–", "-").replace(decimal, "."))


def flag(cell: str) -> float:
    """A number, or 1 or 0 for a word such as TRUE or no. ValueError for any other word."""
    word = bare(cell).lower()
    return _FLAG_WORDS[word] if word in _FLAG_WORDS else number(word.replace(",", "."), ".")


def decimal_mark(cells: Iterable[str], given: str | None = None) -> str:
    """The mark that the numbers among the cells use. `given` decides if they are all like 1,234."""
    votes = {".": 0, ",": 0}
    unsure: dict[str, str] = {}
    whole = False
    for cell in filter(_NUMBER.fullmatch, cells):
        marks = re.findall("[.,]", cell)
        if not marks:
            whole |= len(cell.lstrip("-+")) == 3
        elif len(marks) > 1 and len(set(marks)) == 1:
            votes["." if marks[0] == "," else ","] += not DATE.fullmatch(cell)
        elif re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", cell):
            unsure[marks[0]] = cell
        else:
            votes[marks[-1]] += 1
    if any(votes.values()):
        return max(votes, key=lambda mark: votes[mark])
    if given or not unsure:
        return given or "."
    mark, example = unsure.popitem()
    if whole or unsure:
        raise UserError(
            f"{example} may have three decimals or a mark for thousands: name the decimal mark,"
            " with --decimal . or --decimal ,"
        )
    return mark


def moment(cell: str, dated: bool) -> float:
    """Seconds since 1970 if `dated`, or else since midnight."""
    head, point, tail = cell.rpartition(".")
    rest = tail.lstrip(digits)
    if point and head[-3:-2] == ":" and rest != tail:  # hundreds of rows share their whole second
        return _moment(head + rest, dated) + float(point + tail.removesuffix(rest))
    return _moment(cell, dated)


@lru_cache(maxsize=8)
def _moment(cell: str, dated: bool) -> float:
    found = MOMENT.fullmatch(cell) or MOMENT.fullmatch(bare(cell))
    if not found:
        if is_missing(bare(cell)):
            return math.nan
        if DATE.fullmatch(bare(cell)):  # midnight, as a spreadsheet writes it
            return day_s(bare(cell)) if dated else 0.0
        raise ValueError(cell)
    day, hour, minute, second, fraction, half, zone = found.groups()
    if hour is None and (day or half):
        hour, minute, second = minute, second, "0"
    hours = int(hour or 0)
    if half:
        hours = hours % 12 + 12 * (half[0] in "Pp")
    seconds = hours * 3600 + int(minute) * 60 + int(second) - _zone_s(zone)
    return (day_s(day or "") if dated else 0.0) + seconds + float(f"0.{fraction or 0}")


@lru_cache(maxsize=64)
def day_s(text: str) -> float:
    """A date's midnight. ValueError if there is no such date, or if it could be two."""
    parts = re.split("[-/. ]", text)
    first, second, third = (
        _MONTHS.index(part.lower()) + 1 if part.isalpha() else int(part) for part in parts
    )
    if len(parts[0]) == 4:
        year, month, day = first, second, third
    elif "." in text or parts[1].isalpha() or first > 12 or first == second:
        year, month, day = third, second, first
    elif second > 12:
        year, month, day = third, first, second
    else:
        raise ValueError(text)
    return (date(year + 2000 * (year < 100), month, day) - date(1970, 1, 1)).days * DAY_S


def zone_of(text: str | None) -> Zone:
    """From what follows a time. Z and +00:00 say nothing of where the driver was."""
    return Zone(is_local=False, offset_s=_zone_s(text) or None) if text else LOCAL


@lru_cache(maxsize=64)
def _zone_s(zone: str | None) -> int:
    digits = re.sub(r"\D", "", zone or "")
    seconds = int(digits[:2] or 0) * 3600 + int(digits[2:] or 0) * 60
    return -seconds if zone and zone[0] == "-" else seconds

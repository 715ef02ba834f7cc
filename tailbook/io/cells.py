"""What one cell says: its words, its date or its number. Nothing ambiguous is guessed."""

import datetime as dt
import io
import re
import tomllib
import unicodedata
from enum import IntEnum
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from ..exceptions import DataWarning, warn


def words(text: str) -> list[str]:
    """The runs of letters and of digits in `text`, in lower case and without accents."""
    letters = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.casefold()))
    return re.findall(r"\d+|[^\W\d_]+", letters)


# What a heading says that its column holds, best first. OTHER is an open, a low or the like, but
# may be a name, as in High Yield; a volume or a previous close is NEVER a series.
Field = IntEnum("Field", "ADJUSTED CLOSE LAST PRICE UNSTATED OTHER NEVER")

_LISTS = tomllib.loads(Path(__file__).with_name("words.toml").read_text("utf-8"))
WORDS = {kind: set(words(text)) for kind, text in _LISTS["words"].items()}
WORDS["date"] = WORDS["day"] | WORDS["time"]
FIELDS = {Field[name]: set(words(text)) for name, text in _LISTS["fields"].items()}
FIELDS[Field.NEVER] |= WORDS["previous"]
MONTHS = [words(names) for names in _LISTS["months"]]

_CLOCK = r"(?i)(?:T|,? +)(?P<clock>\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?) ?"
_ZONE = r"(?P<zone>(?:z|utc|gmt)?(?:[+-]\d\d(?::?\d\d)?)?)(?: ?(?:[a-z]{1,4}t|uhr|\w+/\w+))?$"
_TIME = re.compile(_CLOCK + _ZONE)
_NEXT_YEAR = dt.date.today().year + 1
_DATE_START = re.compile(r"\W?\d{1,4}([-/. ])\w{1,9}\1\d|\W?\d{8}")
_STAMP = re.compile(r"(\d{5}|-?(\d{9,13}|\d{15,16}|\d{18,19}))(\.0+)?")
_DIGITS = re.compile(r"(\d+)[-/.](\d+)[-/.](\d+)$|(19\d\d|20\d\d)(\d\d)(\d\d)$")


def _date(year: str, month: str, day: str) -> dt.date | None:
    number = int(year)
    if len(year) == 2:  # prices lie in the past
        number += 2000 if 2000 + number <= _NEXT_YEAR else 1900
    try:
        possible = 1678 <= number <= 2261 and len(month) <= 2 and len(day) <= 2
        return dt.date(number, int(month), int(day)) if possible else None
    except ValueError:
        return None


@lru_cache(maxsize=1024)
def _month(word: str) -> str | None:
    """The number of the one month whose name starts so; nothing for a word that dates may have."""
    found = [i for i, names in enumerate(MONTHS, 1) if any(n.startswith(word) for n in names)]
    if len(word) >= 3 and len(found) == 1:
        return str(found[0])
    weekday = len(word) > 1 and any(day.startswith(word) for day in WORDS["weekdays"])
    return "" if weekday or word in WORDS["date_fillers"] else None


@lru_cache(maxsize=2**15)
def readings(cell: str) -> tuple[dt.date | None, ...]:
    """The date in a cell if the file is day-first, month-first or year-first."""
    text = _TIME.sub("", cell[:80]) if ":" in cell else cell[:80]
    if match := _DIGITS.match(text):
        numbers = list(filter(None, match.groups()))
    else:
        parts = words(text)
        numbers = [part for part in parts if part.isdecimal()]
        names = [_month(part) for part in parts if not part.isdecimal()]
        months = [month for month in names if month]
        if None in names or re.search(r"[;|\t]" if months else r"[;|\t:$]|,\d", text):
            return (None,) * 3  # other text, several cells, or a number such as 1,234.56
        if months and len(numbers) == 2:
            day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
            return (_date(year, months[-1], day),) * 3  # "mar" before it is a Tuesday
    a, b, c = numbers if len(numbers) == 3 else "000"
    return (_date(a, b, c),) * 3 if a[2:] else (_date(c, b, a), _date(c, a, b), _date(a, b, c))


def is_date(cell: str) -> bool:
    return any(readings(cell))


def might_be_date(text: str) -> bool:
    """Whether the text is a date, or starts the way one does and may be mistyped."""
    return bool(_DATE_START.match(text)) or is_date(text)


def has_date(cells: pd.Series) -> pd.Series:
    return ~cells.isin([cell for cell in cells.unique() if not might_be_date(cell)])


def spell_out(cell: str) -> str:
    """A spreadsheet's day number, or a Unix time in seconds to nanoseconds, as ISO text."""
    if not (match := _STAMP.fullmatch(cell)):
        return cell
    if not match[2]:
        return str(dt.date(1899, 12, 30) + dt.timedelta(days=int(match[1])))
    seconds = int(match[1]) // 1000 ** ((len(match[2]) - 8) // 3)
    return f"{dt.datetime(1970, 1, 1) + dt.timedelta(seconds=seconds)}+00:00"


def parse_dates(cells: pd.Series, dayfirst: bool | None, timezone: str | None) -> pd.Series:
    """Parse cells indexed by line, all in the same order of day and month."""
    found = pd.DataFrame(map(readings, cells.tolist()), cells.index, ["day", "month", "year"])
    found = found.apply(pd.to_datetime, cache=False)
    for line in cells.index[found.isna().all(axis="columns")]:
        fault = f"line {line} has {cells[line]!r} where a date should be"
        remedy = "Write it as year-month-day in one cell, or remove the line"
        raise ValueError(f"{fault}. {remedy}. To read the rows undated, pass date_column=False.")
    dates = found[_order(found, cells, dayfirst)]
    ordered = dates.is_monotonic_increasing or dates.is_monotonic_decreasing
    iso = cells.isin([cell for cell in cells.unique() if cell[:4].isdigit()])
    if not ordered and iso.nunique() == 2 and (dates[iso].dt.day <= 12).all():
        fault = f"{cells[iso].iloc[0]!r} and {cells[~iso].iloc[0]!r} are of two kinds, out of order"
        raise ValueError(f"{fault}: a spreadsheet has swapped day and month. Use the original.")
    return _in_zone(dates, cells, timezone) if ":" in "".join(cells.tolist()) else dates


def _order(found: pd.DataFrame, cells: pd.Series, dayfirst: bool | None) -> str:
    def first(rows: pd.Series) -> str:
        return f"{cells[rows.idxmax()]!r} on line {rows.idxmax()}"

    possible = [order for order in ("day", "month") if found[order].notna().all()]
    advice = " or ".join(f"dayfirst={order == 'day'}" for order in possible)
    span = found.max() - found.min()
    # 21/03/09, 21/03/10, ... can be read day-first, but then lie years apart.
    year_first = found["year"].notna().all() and all(span["year"] < span[o] for o in possible)
    if year_first and dayfirst is None:
        fault = f"the date {first(found['year'].ne(found['day']))} may start with the year"
        remedy = f", or if the year comes last pass {advice}" * bool(possible)
        raise ValueError(f"{fault}, and so is ambiguous. Write years with four digits{remedy}.")
    allowed = ["day", "month"] if dayfirst is None else ["day" if dayfirst else "month"]
    if not (orders := [order for order in allowed if order in possible]):
        faults = " and ".join(f"{first(found[o].isna())} is not {o}-first" for o in allowed)
        remedy = f"Pass {advice}." if advice else "Write all dates in one order."
        raise ValueError(f"the date {faults}. {remedy}")
    if (differ := found[orders[0]] != found[orders[-1]]).any():
        both = " or ".join(found.loc[differ.idxmax(), orders].dt.strftime("%d %B"))
        fault = f"the date {first(differ)} is ambiguous, {both}"
        raise ValueError(f"{fault}: no date shows if the day or month comes first. Pass {advice}.")
    return orders[0]


def _in_zone(dates: pd.Series, cells: pd.Series, timezone: str | None) -> pd.Series:
    """The dates as written, or as they were in `timezone` where a cell gives its offset."""
    times = cells.str.extract(_TIME).fillna("")
    zoned, days = times["zone"] != "", set(dates.dt.day_name())
    # Midnight further east is a round hour of the day before. A weekend shows that it is no close.
    early = zoned & times["clock"].str.fullmatch(r"(1\d|2[0-3]):(00|15|30)[:.0]*")
    if not days & {"Friday", "Saturday"}:
        early = zoned & ~times["clock"].str.match("0?0:00")
    early = early & (timezone is None) | ~zoned & times["clock"].str.fullmatch("2[23]:[:.0]*")
    if early.any() and days & {"Saturday", "Sunday"}:
        concern = f"Times such as {cells[early].iloc[0]!r} may be midnight in another time zone"
        remedy = "Pass" if zoned.any() else "If they are in UTC, add +00:00 to each and pass"
        advice = f"{remedy} the zone of the exchange or station, as in timezone='Europe/Berlin'."
        warn(f"{concern}, and their dates a day early. {advice}", DataWarning)
    if timezone is None:
        return dates
    offsets = times["zone"].str.replace("(?i)z|utc|gmt", "", regex=True).replace("", "+00:00")
    stamps = (dates.dt.strftime("%Y-%m-%d ") + times["clock"] + offsets)[zoned]
    local = pd.to_datetime(stamps, format="mixed", utc=True).dt.tz_convert(timezone)
    return dates.mask(zoned, local.dt.tz_localize(None).dt.normalize())


_MISSING = {"", "na", "nan", "null", "none", "nil", "nd", "nc", "ka", "nv", "missing", "nana"}
_CURRENCY = "|".join(sorted(WORDS["currencies"] | {"kč"}))
_SIGN = rf"(?:[a-z]{{1,2}}\$|[$¢-¥฿₠-⃀]|(?:{_CURRENCY})(?![a-z])\.?)"
_AROUND = re.compile(rf"^(-?){_SIGN} ?| ?{_SIGN}$", re.IGNORECASE)
_TO_ONES = bytes.maketrans(b"023456789\0", b"1111111110")


def _pattern(mark: str, separators: str) -> re.Pattern[str]:
    indian = r"|(?:,\d\d)+,\d{3}" if mark == "." else ""  # groups of two, and then one of three
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:(?:[{separators}]\d{{3}})+{indian}))"
    return re.compile(rf"(?a)[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?")


_POINT, _COMMA = _pattern(".", ", '"), _pattern(",", ". '")


@lru_cache(maxsize=1024)
def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or a marker such as null, #N/A or a dash."""
    return not cell[:1].isdigit() and "".join(words(cell)) in _MISSING


def is_number(cell: str) -> bool:
    return bool(_marks(cell))


def _plain(text: str) -> str:
    if text.isascii() or re.search("[¹²³⁰-⁹]", text):  # a footnote's mark is no digit
        return text
    text = re.sub(r"[^\D0-9]", lambda digit: str(int(digit[0])), text)  # digits of other scripts
    return unicodedata.normalize("NFKC", text).replace("−", "-").replace("’", "'")


def _marks(cell: str) -> str:
    """The decimal marks under which the cell is a number. Brackets are an accountant's minus."""
    cell = _plain(cell)
    number = _AROUND.sub(r"\1", f"-{cell[1:-1]}" if cell[:1] + cell[-1:] == "()" else cell)
    return "." * bool(_POINT.fullmatch(number)) + "," * bool(_COMMA.fullmatch(number))


def _shapes(text: str) -> list[str]:
    """Each line with ones for its digits, but for a leading zero. A column has few such shapes."""
    return re.sub(rb"0(?<!\d0)", b"\0", text.encode()).translate(_TO_ONES).decode().split("\n")


def evident_mark(cells: pd.DataFrame) -> str | None:
    """The decimal mark that the numbers in a table show, if they show just one."""
    shapes = set(_shapes("\n".join(cells.to_numpy().flat)))
    shown = {_marks(shape.rstrip("%KMB ")) for shape in shapes} & {".", ","}
    return shown.pop() if len(shown) == 1 else None


def parse_numbers(cells: pd.Series, decimal: str, fallback: str, missing: list) -> pd.Series:
    """Parse cells indexed by line. `fallback` is the mark to use if they would allow either."""
    shapes = _shapes(text := _plain("\n".join(cells.tolist())))
    gaps = set(filter(is_missing, distinct := dict.fromkeys(shapes)))
    marks = {shape: _marks(shape) for shape in distinct if shape not in gaps}
    filled = cells.index[[shape not in gaps for shape in shapes]] if gaps else cells.index
    if "" in marks.values():
        unread = cells[[marks.get(shape) == "" for shape in shapes]]
        line, texts = unread.index[0], unread.unique().tolist()
        advice = f"pass missing={missing + texts}" if len(texts) <= 10 else "empty the cell"
        fault = f"line {line} has the text {texts[0]!r} where a price should be"
        raise ValueError(f"{fault}. Correct it, or if the price is missing {advice}.")
    by_line = {cells.index[shapes.index(shape)]: mark for shape, mark in marks.items()}
    mark = _decimal_mark(cells, by_line, decimal, fallback)
    text = _plain("\n".join(cells[filled].tolist())) if gaps else text
    signs = set(re.findall(_SIGN, " ".join(distinct), re.IGNORECASE))
    for extra in [*sorted(signs, key=len, reverse=True), *" ')", "." if mark == "," else ","]:
        text = text.replace(extra, "")
    text = text.replace(",", ".").replace("(", "-")
    if all(len(shape) < 16 and "e" not in shape.lower() for shape in distinct):  # pandas is exact
        numbers = pd.read_csv(io.StringIO("x\n" + text), dtype=float)["x"].to_numpy(copy=True)
    else:
        numbers = np.array(text.split(), dtype=float)
    for line in filled[np.isinf(numbers)]:
        raise ValueError(f"{cells[line]!r} on line {line} is too large to be a price. Correct it.")
    numbers[np.isin(numbers, [code for code in missing if not isinstance(code, str)])] = np.nan
    return pd.Series(numbers, filled).reindex(cells.index)


def _decimal_mark(cells: pd.Series, marks: dict[int, str], decimal: str, fallback: str) -> str:
    """The column's mark, given those that some of its lines allow. It must suit them all."""
    first = {mark: line for line, mark in reversed(marks.items()) if mark != ".,"}
    if len(first) == 2:
        fault = f"line {first['.']} has a decimal point and line {first[',']} a decimal comma"
        raise ValueError(f"{fault}: {list(cells[[first['.'], first[',']]])}. Use one throughout.")
    mark = decimal or next(iter(first), fallback)
    for line, allowed in marks.items():
        if mark and mark not in allowed:
            raise ValueError(f"line {line} has {cells[line]!r}. Pass decimal={allowed!r}.")
        if not mark and re.search("[.,]", cells[line]):
            fault = f"{cells[line]!r} on line {line} is ambiguous: the mark may part thousands"
            raise ValueError(f"{fault}, or decimals. Pass decimal='.' or decimal=','.")
    return mark

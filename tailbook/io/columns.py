"""Which columns hold the series, and what to call them."""

import re
from typing import NamedTuple

import pandas as pd

from ..exceptions import DataWarning, warn
from .cells import FIELDS, WORDS, Field, is_number, words
from .layout import Layout, names_date, sample

_FIELD_WORDS = frozenset().union(*FIELDS.values())
_LABELS = WORDS["series"] | WORDS["flags"] | WORDS["date"] | {"number"}
_NOT_A_NAME = _FIELD_WORDS | WORDS["currencies"] | WORDS["connectives"] | WORDS["qualifiers"]


class Column(NamedTuple):
    position: int
    heading: str
    field: Field
    series: str  # the part of the heading that is a name, perhaps none

    @property
    def label(self) -> str:
        name = self.heading if self.series in self.heading else f"{self.series} {self.heading}"
        return name.strip() or f"column {self.position}"


def _parse(position: int, heading: str) -> Column:
    spaced = re.sub(r"(?i)^(adj|prev|pre(?=cl))(?=[a-z])(?!ust|ious)", r"\1 ", heading)
    spaced = re.sub(r"^\d\. |(?<=[a-z])(?=(?:Close|Price)\b)", " ", spaced)
    found = set(words(spaced))
    field = next((field for field, known in FIELDS.items() if known & found), Field.UNSTATED)
    if field == Field.UNSTATED and "%" not in heading:
        return Column(position, heading, field, heading)
    if "%" in heading or found & WORDS["qualifiers"] and found <= _NOT_A_NAME:  # adj_factor
        field = Field.NEVER
    rest = re.sub(rf"(?i)[(\[](?:in )?(?:{'|'.join(WORDS['currencies'])}|\W)[)\]]", "", spaced)
    if {*words(rest)} <= _NOT_A_NAME:
        return Column(position, heading, field, "")
    name = [m for m in re.finditer(r"[^\W_]+", rest) if not {*words(m[0])} <= _FIELD_WORDS]
    start = name[0].start() - rest[: name[0].start()].endswith("^")  # as in ^GSPC
    return Column(position, heading, field, rest[start : name[-1].end()])


def find_series(layout: Layout, wanted: list | None, by: list | None) -> tuple:
    """The name of each chosen position, each row's series in long format, and what is left out."""
    columns = _describe(layout)
    sought = by is None and layout.dates
    keys = _keys(columns, layout) if sought else _select(columns, by or [], layout, "series_column")
    reasons = {} if wanted else {c: _no_series(c, layout, keys) for c in columns}
    chosen = _select(columns, wanted, layout, "column") if wanted else _choose(reasons, layout)
    distinct = len(chosen) == 1 or len({c.series for c in chosen} - {""}) == len(chosen)
    names = {c.position: c.series if distinct else c.label for c in chosen}
    if (twins := len({*names.values()}) < len(names)) and not wanted:
        raise ValueError(f"two columns have one heading. Pass column={[*names]}, or fewer.")
    names = {j: f"{name} {j}" if twins else name for j, name in names.items()}
    owners = sum((" " + layout.body[k.position] for k in keys), layout.body[0].str[:0])
    left_out = {c.label: reasons.get(c) or "not chosen" for c in columns if c.position not in names}
    return names, owners.str.strip(), left_out


def _describe(layout: Layout) -> list[Column]:
    """The columns as the header describes them; it may name fields and series on separate rows."""
    positions = [j for j in layout.body if j not in layout.dates]
    if (headers := layout.headers.tail(8)).empty:
        return [_parse(j, "") for j in positions]
    labels, text = list(headers[min(layout.dates, default=0)]), headers[positions]
    # A merged cell holds its text in the first of its columns only.
    merged = text.mask(text == "").ffill(axis="columns").fillna("").to_numpy()
    rows = [list(map(_parse, positions, row)) for row in text.to_numpy()]
    used = headers[layout.priced].mask(headers == "")
    filled, repeats = used.count(axis=1).values, (used.nunique(axis=1) < used.count(axis=1)).values
    # The main row is the one that names the dates; the fields are on it, or next to it.
    titled = [i for i, label in enumerate(labels) if names_date(label) and filled[i] >= filled[-1]]
    main = max(titled, default=len(rows) - 1)
    highest = main - (main > 0 and (repeats[main] or not titled))
    tickers = [i for i, label in enumerate(labels) if re.match("(?i)ticker|symbol|secur", label)]
    listing = [i for i in range(highest, len(rows)) if _lists_fields(rows[i]) and i not in tickers]
    at = min(listing[::-1], key=lambda i: sum(bool(c.series) for c in rows[i]), default=main)
    fields = list(map(_parse, positions, merged[at])) if at < main else rows[at]
    # Another row names the series if the headings need that, or if it says so.
    named = [i for i, row in enumerate(merged) if not {*words(" ".join(row))} <= _NOT_A_NAME]
    others = [i for i in reversed(range(len(rows))) if i != at and i in named + tickers]
    for i in sorted(others, key=lambda i: (i not in tickers, repeats[i])):
        announced = i in tickers or not labels[i] and not any(c.series for c in fields)
        belongs = i > at or i == main or i == others[0] and announced
        if repeats[at] or _lists_fields(fields) and belongs:
            return [c._replace(series=name) for c, name in zip(fields, merged[i], strict=True)]
    return fields


def _lists_fields(columns: list[Column]) -> bool:
    return any(column.field < Field.UNSTATED and not column.series for column in columns)


def _is_label(heading: str) -> bool:
    """Whether this heads an identifier, as site_no does, rather than a series like Site 2 or NO."""
    found = words(heading) or [""]
    return found[-1] in WORDS["identifiers"] and found != ["no"] or {*found} <= _LABELS


def _best(columns: list[Column]) -> list[Column]:
    return [column for column in columns if column.field == min(c.field for c in columns)]


def _menu(columns: list[Column], layout: Layout, option: str = "column") -> str:
    fit = [c for c in columns if (c.position in layout.priced) == (option == "column")]
    ways = [f"{option}={c.position}" + f" ({c.label!r})" * bool(c.heading) for c in fit[:12]]
    return f"Pass {', '.join(ways)}{', ...' * (len(fit) > 12)} or a list of them." * bool(fit)


def _select(columns: list[Column], wanted: list, layout: Layout, option: str) -> list[Column]:
    chosen = []
    for key in wanted:
        found = [c for c in columns if key in (c.position, c.heading)]
        found = found or [c for c in columns if str(key).strip().casefold() == c.heading.casefold()]
        if not (found := found or _best([c for c in columns if key in (c.series, c.label)])):
            raise ValueError(f"there is no column {key!r}. {_menu(columns, layout, option)}")
        chosen += found
    return list(dict.fromkeys(chosen))


def _keys(columns: list[Column], layout: Layout) -> list[Column]:
    """The column that says which series each row belongs to, if the table is in long format."""
    days = layout.rows[min(layout.named or layout.dates)]
    repeated, ranked = days.duplicated().mean(), []
    for column in columns:
        cells, found = layout.rows[column.position], {*words(column.heading)}
        text = not re.fullmatch(r"[\d\W]*([AP]M)?", cells.iloc[0]) and not is_number(cells.iloc[0])
        could = (text or _is_label(column.heading)) and not found & (WORDS["flags"] | WORDS["date"])
        headed = bool(found & WORDS["series"])
        if could and (count := len({*cells.unique()} - {""})) > 1 and (headed or all(cells)):
            few = count <= len(cells) / 2
            parts_dates = few and repeated > 0.25 and (days + " " + cells).duplicated().mean() < 0.1
            in_runs = few and not repeated and cells.ne(cells.shift()).sum() == count
            sure = parts_dates or headed and (text or in_runs)
            if sure or in_runs and cells.str.len().max() > 1:  # single letters are flags
                ranked.append((not sure, not parts_dates, not headed, not text, column))
    if ranked and (best := min(ranked))[0]:
        advice = f"series_column={best[-1].position} if it names series, else series_column=False"
        raise ValueError(f"{best[-1].label!r} changes along the file. Pass {advice}.")
    return [best[-1]] if ranked else []


def _no_series(column: Column, layout: Layout, keys: list[Column]) -> str:
    """Why the column is not a series, if it is not."""
    cells = layout.rows[column.position]
    seen = sample(cells.head(200).unique(), 50)
    if not (seen := seen if len(seen) > 20 else sample(cells.unique(), 50)):
        return "empty"
    if column.field not in (Field.UNSTATED, Field.OTHER):
        return "a volume, change, factor or previous value" * (column.field == Field.NEVER)
    whole = all(cell.isdigit() or not is_number(cell) for cell in seen)
    label = whole and (_is_label(column.heading) or all(re.match(r"0\d", cell) for cell in seen))
    if label or column in keys or re.fullmatch("(?i)lat(itude)?|lon(gitude)?", column.heading):
        return "an identifier or flag"
    if not any(map(is_number, seen)) and not any(map(is_number, cells.unique())):
        return "text"
    leads = whole and column.position < min(layout.dates, default=1)
    if leads and pd.to_numeric(cells, errors="coerce").diff().iloc[1:].abs().eq(1).all():
        return "row numbers"
    by_series = [layout.rows[key.position] for key in keys]
    constant = cells.groupby(by_series).nunique().max() == 1 if keys else len(seen) == 1
    flag = {*seen} <= {"0", "1", "9"} and len(cells) > 4
    return "constant, or a flag" if flag or constant and len(sample(cells)) > 2 else ""


def _choose(reasons: dict[Column, str], layout: Layout) -> list[Column]:
    """Each series' close or else every measurement, among the columns with no reason against."""
    columns, menu = list(reasons), _menu(list(reasons), layout)
    numeric = [c for c in columns if not reasons[c]]
    numeric = numeric or [c for c in columns if reasons[c].startswith("constant")]
    unknown = [column for column in numeric if column.field == Field.UNSTATED]
    closes = [column for column in numeric if column.field < Field.UNSTATED]
    fields = [c.series for c in columns if c.field > Field.UNSTATED and c.position in layout.priced]
    beside_names = unknown or len(numeric) == len(closes) + 1
    if beside_names and closes and all(c.heading.lower() in ("px", "adj") for c in closes):
        closes = []  # these are tickers too
    elif not numeric or _lists_fields(columns) and not _lists_fields(closes):
        raise ValueError(f"no column holds prices, or that of closing prices is empty. {menu}")

    if _lists_fields(closes):  # the file describes one series
        chosen, left_out = _best(closes), [] if fields else unknown
        if not _lists_fields(chosen):
            raise ValueError(f"{chosen[0].heading!r} may or may not be the only series. {menu}")
        left_out += [column for column in closes if column.series and column not in chosen]
    else:
        tickers = all(c.heading.isupper() for c in numeric) and len(fields) < 3  # LOW, OPEN
        bars = len(set(fields)) < len(fields) and not tickers and numeric != unknown
        if not closes and (bars or _are_daily_bars(layout.rows[[c.position for c in numeric]])):
            raise ValueError(f"these look like one series, but none is headed as its close. {menu}")
        closed, groups = {column.series for column in closes}, dict[str, list[Column]]()
        for c in numeric:  # a field that goes with no close is a name after all
            name = c.series if c.field == Field.UNSTATED or c.series in closed else c.heading
            groups.setdefault(name, []).append(c._replace(series=name))
        chosen = sorted(column for group in groups.values() for column in _best(group))
        spoilt = layout.rows.iloc[0].str.match(r"\W?\d[\d.,]* ?[^\W\d]*%?$")  # as 12.5 pts is
        lost = [c for c in columns if c.series and c.series not in groups]
        left_out = [c for c in lost if reasons[c] == "empty" or c.field == Field.NEVER]
        left_out += [c for c in lost if reasons[c] == "text" and spoilt[c.position]]
    if left_out:
        warn(f"Left out {[c.label for c in left_out]}, which may be series. {menu}", DataWarning)
    return chosen


def _are_daily_bars(cells: pd.DataFrame) -> bool:
    """Whether the first four columns are close together, with the high just before the low."""
    bars = cells.iloc[:2000, :4].replace(",", ".", regex=True)
    bars = bars.apply(pd.to_numeric, errors="coerce").dropna()
    high, low = bars.max(axis="columns"), bars.min(axis="columns")
    return (bars.shape[1] == 4 and (high - low).median() < 0.1 * high.median()) and any(
        bars.iloc[:, i].eq(high).all() and bars.iloc[:, i + 1].eq(low).all() for i in (1, 2)
    )

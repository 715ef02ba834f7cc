"""Which columns hold the series, and what to call them."""

import re

import pandas as pd

from ..exceptions import DataWarning, warn
from .cells import WORDS, Field, is_number, words
from .headings import Column, describe, lists_fields
from .layout import Layout, sample

_LABELS = WORDS["series"] | WORDS["flags"] | WORDS["date"] | {"number"}
_WITH_UNIT = re.compile(r"\W?\d[\d.,]* ?°?[^\W\d]*(%|/\w+)?$")  # as 12.5 pts is


def find_series(layout: Layout, wanted: list | None, by: list | None) -> tuple:
    """The name of each chosen position, each row's series in long format, and what is left out."""
    columns = describe(layout)
    sought = by is None and layout.dates
    keys = _keys(columns, layout) if sought else _select(columns, by or [], layout, "series_column")
    reasons = {} if wanted else {c: _no_series(c, layout, keys) for c in columns}
    chosen = _select(columns, wanted, layout, "column") if wanted else _choose(reasons, layout)

    # A column goes by its series if that tells it apart, else by its heading, else by its place.
    distinct = len(chosen) == 1 or len({c.series for c in chosen} - {""}) == len(chosen)
    names = {c.position: c.series if distinct else c.label for c in chosen}
    if (twins := len({*names.values()}) < len(names)) and not wanted:
        raise ValueError(f"two columns have one heading. Pass column={[*names]}, or fewer.")
    names = {j: f"{name} {j}" if twins else name for j, name in names.items()}

    owners = sum((" " + layout.body[k.position] for k in keys), layout.body[0].str[:0])
    left_out = {c.label: reasons.get(c) or "not chosen" for c in columns if c.position not in names}
    return names, _one_spelling(owners.str.strip(), layout), left_out


def _one_spelling(owners: pd.Series, layout: Layout) -> pd.Series:
    """Join series whose names differ only in case, accents, punctuation or leading zeros."""
    names = owners.value_counts().index.drop("", errors="ignore").to_series()  # commonest first
    for _, alike in names.groupby(lambda name: "".join(words(name)).lstrip("0")):
        if len(alike) > 1:
            rows = owners.isin(alike)
            apart = layout.body[min(layout.dates)][rows].duplicated().any()
            outcome = "They share dates, so are kept apart" if apart else "They are read as one"
            warn(f"{list(alike)} are spelt alike. {outcome}. If wrong, respell them.", DataWarning)
            owners = owners if apart else owners.mask(rows, alike.iloc[0])
    return owners


def _is_label(heading: str) -> bool:
    """Whether this heads an identifier, as site_no does, rather than a series like Site 2 or NO."""
    found = words(heading) or [""]
    return found[-1] in WORDS["identifiers"] and found != ["no"] or {*found} <= _LABELS


def _best(columns: list[Column]) -> list[Column]:
    """The adjusted closes, or else the closes, and so on down the list of fields."""
    return [column for column in columns if column.field == min(c.field for c in columns)]


def _menu(columns: list[Column], layout: Layout, option: str = "column") -> str:
    """Advice that lists the columns which this option could name."""
    fit = [c for c in columns if (c.position in layout.priced) == (option == "column")]
    ways = [f"{option}={c.position}" + f" ({c.label!r})" * bool(c.heading) for c in fit[:12]]
    return f"Pass {', '.join(ways)}{', ...' * (len(fit) > 12)} or a list of them." * bool(fit)


def _select(columns: list[Column], wanted: list, layout: Layout, option: str) -> list[Column]:
    """The columns that the user named: by position or heading, in any case, or by series."""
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
        if not (text or _is_label(column.heading)) or found & (WORDS["flags"] | WORDS["date"]):
            continue
        headed, count = bool(found & WORDS["series"]), len({*cells.unique()} - {""})
        if count < 2 or not (headed or all(cells)):
            continue
        # A key tells apart the rows of one date, or else its values follow each other in runs.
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

    # Where the heading does not settle it, the cells do.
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
    columns, menu, first = list(reasons), _menu(list(reasons), layout), layout.rows.iloc[0]
    spoilt = [c for c in columns if reasons[c] == "text" and _WITH_UNIT.match(first[c.position])]
    numeric = [c for c in columns if not reasons[c]]
    numeric = numeric or [c for c in columns if reasons[c].startswith("constant")]
    if spoilt and not numeric:
        cell = first[spoilt[0].position]
        raise ValueError(f"no column holds prices: {cell!r} is text. Move its unit to the heading.")
    if not numeric or lists_fields(columns) and not lists_fields(numeric):
        raise ValueError(f"no column holds prices, or that of closing prices is empty. {menu}")

    closes = [c for c in numeric if c.field < Field.UNSTATED]
    # Opens, lows and volumes show that the headings are fields, and that the unknown ones are too.
    others = [c for c in columns if c.field > Field.UNSTATED and c.position in layout.priced]
    beside_names = len(numeric) == len(closes) + 1 or Field.UNSTATED in {c.field for c in numeric}
    tickers = beside_names and all(c.heading.lower() in ("px", "adj") for c in closes)
    if lists_fields(closes) and not tickers:  # the file describes one series
        if not lists_fields(chosen := _best(closes)):
            raise ValueError(f"{chosen[0].heading!r} may or may not be the only series. {menu}")
        left_out = [c for c in numeric if c.field == Field.UNSTATED and not others]
        left_out += [c for c in closes if c.series and c not in chosen]
    else:
        closes = [] if tickers else closes
        if not closes and _lacks_its_close(numeric, others, layout):
            raise ValueError(f"these look like one series, but none is headed as its close. {menu}")
        chosen = _one_for_each_series(numeric, {c.series for c in closes})
        lost = [c for c in columns if c.series not in {"", *(each.series for each in chosen)}]
        left_out = [c for c in lost if reasons[c] == "empty" or c.field == Field.NEVER]
        left_out += [c for c in lost if c in spoilt]
    if left_out:
        warn(f"Left out {[c.label for c in left_out]}, which may be series. {menu}", DataWarning)
    return chosen


def _one_for_each_series(columns: list[Column], closed: set[str]) -> list[Column]:
    """The best field of each series that has a close. Any other heading is a name after all."""
    groups = dict[str, list[Column]]()
    for c in columns:
        name = c.series if c.field == Field.UNSTATED or c.series in closed else c.heading
        groups.setdefault(name, []).append(c._replace(series=name))
    return sorted(column for group in groups.values() for column in _best(group))


def _lacks_its_close(numeric: list[Column], others: list[Column], layout: Layout) -> bool:
    """Whether these are the fields of one series, going by their headings or else their values."""
    tickers = all(c.heading.isupper() for c in numeric) and len(others) < 3  # LOW, OPEN
    if len({c.series for c in others}) < len(others) and not tickers and {*numeric} & {*others}:
        return True
    # Four columns lie close together, with the high just before the low.
    bars = layout.rows[[c.position for c in numeric[:4]]].head(2000).replace(",", ".", regex=True)
    bars = bars.apply(pd.to_numeric, errors="coerce").dropna()
    high, low = bars.max(axis="columns"), bars.min(axis="columns")
    placed = (bars.iloc[:, i].eq(high).all() and bars.iloc[:, i + 1].eq(low).all() for i in (1, 2))
    return bars.shape[1] == 4 and (high - low).median() < 0.1 * high.median() and any(placed)

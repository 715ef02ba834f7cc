"""What the header says of each column: which field it holds, and of which series."""

import re
from collections import Counter
from typing import NamedTuple

from .cells import FIELDS, WORDS, Field, words
from .layout import Layout, names_date

_FIELD_WORDS = frozenset().union(*FIELDS.values())
_NOT_A_NAME = _FIELD_WORDS | WORDS["currencies"] | WORDS["connectives"] | WORDS["qualifiers"]
_CURRENCY = re.compile(rf"(?i)[(\[](?:in )?(?:{'|'.join(WORDS['currencies'])}|\W)[)\]]")
# Where a space is missing: adjClose, preclose, GoldPrice; and the number in "4. close".
_JOINED = re.compile(r"(?i)^(adj|prev|pre(?=cl))(?=[a-z])(?!ust|ious)")
_CAMEL = re.compile(r"^\d\. |(?<=[a-z])(?=(?:Close|Price)\b)")
# In LOW Close and Close_OPEN, capitals set a ticker apart from its field.
_TICKER = re.compile(r"(?!ADJ|PRE|PX_)(^[A-Z]{2,5}(?=[ ._][A-Z][a-z])|(?<=[a-z]_)[A-Z]{2,5}$)")


class Column(NamedTuple):
    position: int
    heading: str
    field: Field
    series: str  # the part of the heading that is a name, perhaps none

    @property
    def label(self) -> str:
        name = self.heading if self.series in self.heading else f"{self.series} {self.heading}"
        return name.strip() or f"column {self.position}"

    def as_name(self) -> "Column":
        return Column(self.position, self.heading, Field.UNSTATED, self.heading)


def lists_fields(columns: list[Column]) -> bool:
    """Whether some heading is a bare Close or Price, as in the table of a single series."""
    return any(column.field < Field.UNSTATED and not column.series for column in columns)


def describe(layout: Layout) -> list[Column]:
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
    tickers = [i for i, label in enumerate(labels) if re.match("(?i)ticker|symbol|secur", label)]

    # The main row is the one that names the dates.
    titled = [i for i, label in enumerate(labels) if names_date(label) and filled[i] >= filled[-1]]
    main = max(titled, default=len(rows) - 1)

    # The fields are on it or next to it: on the row that lists them with the fewest names.
    highest = main - 1 if main > 0 and (repeats[main] or not titled) else main
    listing = [i for i in range(highest, len(rows)) if lists_fields(rows[i]) and i not in tickers]
    at = min(listing[::-1], key=lambda i: sum(bool(c.series) for c in rows[i]), default=main)
    fields = list(map(_parse, positions, merged[at])) if at < main else rows[at]

    # Another row names the series if the headings need that, or if it says so.
    named = [i for i, row in enumerate(merged) if not {*words(" ".join(row))} <= _NOT_A_NAME]
    named += [i for i, row in enumerate(merged) if repeats[at] and not repeats[i] and all(row)]
    others = [i for i in reversed(range(len(rows))) if i != at and i in named + tickers]
    for i in sorted(others, key=lambda i: (i not in tickers, repeats[i])):
        announced = i in tickers or not labels[i] and not any(c.series for c in fields)
        belongs = i > at or i == main or i == others[0] and announced
        if repeats[at] or lists_fields(fields) and belongs:
            return [c._replace(series=name) for c, name in zip(fields, merged[i], strict=True)]
    return _in_context(fields, layout.priced)


def _parse(position: int, heading: str) -> Column:
    """One heading, taken alone."""
    spaced = _CAMEL.sub(" ", _JOINED.sub(r"\1 ", heading))
    found = set(words(spaced))
    field = next((field for field, known in FIELDS.items() if known & found), Field.UNSTATED)
    if field == Field.UNSTATED and "%" not in heading:
        return Column(position, heading, field, heading)
    if "%" in heading or found & WORDS["qualifiers"] and found <= _NOT_A_NAME:  # adj_factor
        field = Field.NEVER
    if {*words(rest := _CURRENCY.sub("", spaced))} <= _NOT_A_NAME:
        ticker = _TICKER.search(rest)
        if ticker and (name := ticker[0]).lower() in _FIELD_WORDS:
            return Column(position, heading, _parse(position, rest.replace(name, "")).field, name)
        return Column(position, heading, field, "")
    parts = [m for m in re.finditer(r"[^\W_]+", rest) if not {*words(m[0])} <= _FIELD_WORDS]
    start = parts[0].start() - rest[: parts[0].start()].endswith("^")  # as in ^GSPC
    return Column(position, heading, field, rest[start : parts[-1].end()])


def _in_context(columns: list[Column], priced: list[int]) -> list[Column]:
    """Take as names those headings whose neighbours show that they hold no field after all."""
    numeric = [c for c in columns if c.position in priced]
    headings = {c.heading for c in numeric}
    symbols = all(re.fullmatch(r"[A-Z^.]{1,5}", heading) for heading in headings)
    bars = "CLOSE" in headings or {"HIGH", "LOW"} <= headings
    if symbols and not bars and any(c.field == Field.UNSTATED for c in numeric):  # AAPL, LOW, LAST
        return [c.as_name() if c in numeric else c for c in columns]

    # A field recurs, or its series does. In Close Harbour and North Price, neither is so.
    forms = {c: c.heading.replace(c.series, "{}") for c in columns if c.series}
    counts = Counter(forms.values()) + Counter(c.series for c in forms if c.field != Field.UNSTATED)
    closes = [c for c in forms if c.field < Field.UNSTATED]
    lone = [c for c in closes if counts[forms[c]] == counts[c.series] == 1]
    # Capitals mark a ticker, as in ^GSPC Close, unless the heading is all words in capitals.
    lone = [c for c in lone if not c.series.isupper() or re.fullmatch("[A-Z ]+", c.heading)]
    if len(numeric) == 1:  # the only series may say what it holds, as in Gold Price
        lone = [c for c in lone if not forms[c].startswith("{}")]
    return columns if lists_fields(columns) else [c.as_name() if c in lone else c for c in columns]

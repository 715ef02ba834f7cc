import pytest

from tailbook.exceptions import DataWarning


def table(header):
    """One row in which each column holds its own position."""
    width = header.splitlines()[0].count(",")
    return f"{header}\n2020-03-17," + ",".join(str(i + 1) for i in range(width))


@pytest.mark.parametrize(
    ("header", "chosen"),
    [
        ("Date,Open,Close,Adj Close,Volume", {"demo": 3}),
        ("date,ADJ_CLOSE,CLOSE", {"demo": 1}),
        ("date,close,adjOpen,adjClose", {"demo": 3}),
        ("Date,Close*,Adj Close**", {"demo": 2}),
        ("<DATE>,<OPEN>,<CLOSE>,<VOL>", {"demo": 2}),
        ("date,1. open,4. close,5. adjusted close", {"demo": 3}),
        ("Date,Close/Last,Volume,Open", {"demo": 1}),
        ("Date,Prev Close,Last Price,Close Price,Trades", {"demo": 3}),
        ("Date,Open (USD),Close (USD)", {"demo": 2}),
        ("Date,Price,Open,Change %", {"demo": 1}),
        ("Datum,Erster,Schlusskurs,Stücke", {"demo": 2}),
        ("Fecha,Último,Apertura", {"demo": 1}),
        ("日付,始値,終値", {"demo": 2}),
        ("Date,DAX,CAC 40", {"DAX": 1, "CAC 40": 2}),
        ("Date,7203,6758", {"7203": 1, "6758": 2}),
        (",AAPL,LOW", {"AAPL": 1, "LOW": 2}),
        ("Date,LOW,OPEN,MSFT", {"LOW": 1, "OPEN": 2, "MSFT": 3}),
        ("Date,Time,^GSPC Close", {"^GSPC": 2}),
        ("Date,DAX,Volume", {"DAX": 1}),
        ("Date,North Price,DAX", {"North Price": 1, "DAX": 2}),
        ("Date,Gold Price,High Yield", {"Gold Price": 1, "High Yield": 2}),
        ("Date,Bank of Ireland Close,Euro Stoxx Close", {"Bank of Ireland": 1, "Euro Stoxx": 2}),
        ("Index,A.Open,A.Close,A.Adjusted,B.Open,B.Close", {"A": 3, "B": 5}),
        ("Date,DAX,CAC\n,EUR,EUR", {"DAX": 1, "CAC": 2}),
        ("Price,Close,Close,Open,Open\nTicker,A,LOW,A,LOW\nDate,,,,", {"A": 1, "LOW": 2}),
        ("Ticker,A,A,B,B\nPrice,Open,Close,Open,Close\nDate,,,,", {"A": 2, "B": 4}),
        (",A,,B,\nDate,Open,Close,Open,Close", {"A": 2, "B": 4}),
        ("Date,<b>$x$</b>,a&b", {"<b>$x$</b>": 1, "a&b": 2}),
    ],
)
def test_default_choice(read, header, chosen):
    assert dict(read(table(header)).iloc[0]) == chosen


def test_a_price_among_unknown_columns_is_read_and_they_are_named(read):
    with pytest.warns(DataWarning, match="Left out.*Shares.*Yield"):
        assert dict(read(table("Date,Shares,Price,Yield")).iloc[0]) == {"demo": 2}


@pytest.mark.parametrize(
    ("header", "column", "chosen"),
    [
        ("Date,Open,Close", "open", {"demo": 1}),
        ("Date,Open,Close", ["Close", 1], {"Close": 2, "Open": 1}),
        ("Date,DAX,CAC", "CAC", {"CAC": 2}),
        ("Date,Close,Close", 2, {"demo": 2}),
        ("Price,Close,Close,Open,Open\nTicker,A,B,A,B", "Open", {"A": 3, "B": 4}),
        ("Price,Close,Close,Open,Open\nTicker,A,B,A,B", "B", {"B": 2}),
    ],
)
def test_named_columns(read, header, column, chosen):
    assert dict(read(table(header), column=column).iloc[0]) == chosen


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (table("Date,Open,Close"), {"column": "Shut"}, r"no column 'Shut'.*2 \('Close'\)"),
        (table("Date,Open,High,Low"), {}, "none is headed as its close"),
        (table("Date,Close,Close"), {}, "one heading"),
        ("2020-03-17,100,103,99,101,5000", {}, "none is headed as its close"),
        ("Nap;Nyitó;Fent;Lent;Záró\n2020-03-17;100,5;103;99;101", {}, "none is headed"),
        ("Date,Open,Close\n2020-03-17,1,null", {}, "closing prices is empty"),
    ],
)
def test_an_unclear_choice_is_left_to_the_user(read, text, options, cause):
    with pytest.raises(ValueError, match=cause):
        read(text, **options)


def test_row_numbers_and_text_are_not_series(read):
    prices = read('"","Date","Note","DAX"\n"1",2020-03-17,up,5\n"2",2020-03-18,,6')
    assert prices.to_dict("list") == {"DAX": [5, 6]}


def test_notes_beside_a_header_of_several_rows(read):
    assert list(read("Price,Close,Note\nTicker,A,x\nDate,,x\n2020-03-17,5,x")) == ["A"]


def test_an_empty_adjusted_close_gives_way(read):
    assert read("Date,Close,Adj Close\n2020-03-17,5,")["demo"].item() == 5


@pytest.mark.parametrize("cell", ["", "12.5 pts"])
def test_a_series_is_not_left_out_in_silence(read, cell):
    with pytest.warns(DataWarning, match=r"Left out \['B'\]"):
        assert list(read(f"Date,A,B\n2020-03-17,5,{cell}")) == ["A"]


@pytest.mark.parametrize(
    ("header", "chosen"),
    [
        ("Date,Close Harbour,North Price", {"Close Harbour": 1, "North Price": 2}),
        ("DATE,CLOSE BAY,NORTH PRICE", {"CLOSE BAY": 1, "NORTH PRICE": 2}),
        ("Date,Price Creek", {"Price Creek": 1}),
        ("Date,Cathedral Close,Mill Lane", {"Cathedral Close": 1, "Mill Lane": 2}),
        ("Date,Last Chance,Chance", {"Last Chance": 1, "Chance": 2}),
        ("Date,Close Gold,Close Oil", {"Gold": 1, "Oil": 2}),
        ("Date,AAPL,LOW,LAST", {"AAPL": 1, "LOW": 2, "LAST": 3}),
        ("Date,MSFT,VOL", {"MSFT": 1, "VOL": 2}),
        ("Date,LOW Close,MSFT Close", {"LOW": 1, "MSFT": 2}),
        ("Date,LOW.Open,LOW.Close,PX.Open,PX.Close", {"LOW": 2, "PX": 4}),
        ("Date,Close_OPEN,Close_A", {"OPEN": 1, "A": 2}),
        (",LOW,OPEN\nDate,Close,Close", {"LOW": 1, "OPEN": 2}),
    ],
)
def test_names_that_are_spelt_like_fields(read, header, chosen):
    assert dict(read(table(header)).iloc[0]) == chosen


def test_one_station_in_two_spellings(read):
    text = "Station,Date,Rain\nST. ANN,2020-03-17,1\nSt Ann,2020-03-18,2\nSt Ann,2020-03-19,4\n"
    with pytest.warns(DataWarning, match="ST. ANN.*read as one"):
        assert read(text).to_dict("list") == {"St Ann": [1, 2, 4]}
    with pytest.warns(DataWarning, match="kept apart"):
        assert read(text.replace("-18", "-17")).shape == (2, 2)


@pytest.mark.parametrize(
    "rows", ["2041-02-28,1.5\n2041-02-30,2.5", "2021-10-29 01:00,1.5\n2021-10-29 02:00,2.5"]
)
def test_a_refusal_names_the_option_that_works(read, rows):
    with pytest.raises(ValueError, match="date_column=False"):
        read(f"time,A\n{rows}")
    assert read(f"time,A\n{rows}", date_column=False).to_dict("list") == {"A": [1.5, 2.5]}


def test_a_unit_in_the_cells_is_named(read):
    with pytest.raises(ValueError, match="'2.5 m/s' is text"):
        read("Date,A\n2020-03-17,2.5 m/s")

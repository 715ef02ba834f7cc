import pytest

ROWS = "2020-03-17,5.5\n2020-03-18,6\n"


@pytest.mark.parametrize(
    "text",
    [
        ROWS,
        "My prices\n\n" + ROWS,
        "Prices, daily\nExported,2020-04-01\nRows,2\n,\nDate,Close\n" + ROWS,
        "# from the bank, 2020\nDate,Close\n" + ROWS + "\nSource: the bank\n",
        "Symbol,X\nStart date,2020-03-17\nDate,Close\n" + ROWS,
        "Date,Close,,\n2020-03-17,5.5,,\n,,,\nDate,Close\n2020-03-18,6,,",
        "Date,Close\n2020-03-16\n" + ROWS,
        "Close,Date\n5.5,2020-03-17\n6,2020-03-18",
        "Ticker,Date,Time,Close\nX,2020-03-17,17:30,5.5\nX,2020-03-18,17:30,6",
        '"Open" "Close"\n"2020-03-17" 1 5.5\n"2020-03-18" 1 6',
        "Date;Close\n2020-03-17;5,5;;a note\n2020-03-18;6",
    ],
)
def test_what_surrounds_the_prices_is_passed_over(read, text):
    prices = read(text)
    assert prices.to_dict("list") == {"demo": [5.5, 6]}
    assert list(prices.index.day) == [17, 18]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Year,Month,Day,Close\n2020,3,17,5", "line 2 has '17' where a date"),
        ("Date,2020-03-17,2020-03-18,2020-03-19\nA,1,2,3", "Transpose"),
        ("Date,Close\n", "no row with a date and a price"),
        ("A,B\n1.5,2.5\n", "no row with a date and a price"),
        ("Date,Close\n2020-03-17,1,205.5\n", "line 2 has 3 cells but the header has 2"),
        ("Date,Close\n" + ROWS + "2020-03-19;7\n", "line 4 has '2020-03-19;7' where a date"),
        ("Date,Close\n" + ROWS + "Total,11.5\n", "line 4 has 'Total' where a date"),
        ("2020-13-45,5\n" + ROWS, "line 1 has '2020-13-45' where a date"),
        ("Date A B\n2020-03-17 1 2\n2020-03-18 2\n", "line 3 has fewer cells"),
        ("Date Adj Close Open\n2020-03-17 1 2\n", "3 cells but the header has 4"),
        ("A\nDate,Close\n" + ROWS + "B\nDate,Close\n2020-03-19,9", "second table.*line 5"),
        ("Date,A,B\n2020-03-17,1,2\nDate,B,A\n2020-03-18,2,1", "second table.*line 3"),
        ("Date,Close\n" + ROWS + "Date,Close\n2020-03-17,9", "two prices.*second table.*line 4"),
        ("Date,Ticker,Close\n2020-03-17,A,1\n2020-03-18,,2\n2020-03-19,B,3", "line 3 names no"),
    ],
)
def test_a_broken_table_is_refused(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import tailbook as tb


def column(*cells):
    return "Date;Close\n" + "".join(f"2020-05-{i:02};{c}\n" for i, c in enumerate(cells, 1))


@pytest.mark.parametrize(
    "cell",
    [
        *("123456.5", "123456,5", "123,456.50", "123.456,50", "123 456,5", "123\u202f456.5"),
        *("123'456.5", "123’456.5", "1,23,456.5", "1.234565E+05", "1,234565e5", "+123456.5"),
        *("$123,456.50", "123.456,50 €", "£ 123456.5", "CHF 123'456.50", "123456,5EUR"),
        *("R$ 123.456,50", "123 456,50 zł", "₹1,23,456.50", '="123456.5"', "１２３４５６.５"),
    ],
)
def test_spellings(read, cell):
    assert read(column(cell))["demo"].item() == 123456.5


@pytest.mark.parametrize("cell", ["-2.5", "−2,5", "(2.5)", "-$2.50", "$-2.50"])
def test_a_minus_is_kept(read, cell):
    assert read(column(cell))["demo"].item() == -2.5


@pytest.mark.parametrize("marker", ["", "null", "NaN", "#N/A", "n/a", "-", "–", ".", "#NV", "ND"])
def test_missing_days_are_listed(read, marker):
    prices = read(column(marker, "2.5", marker, "3"))
    assert list(prices["demo"]) == [2.5, 3]
    assert prices.attrs["empty_dates"] == ["2020-05-01", "2020-05-03"]


def test_a_mark_before_three_digits_is_not_guessed(read):
    text = column("1.234", "999")
    with pytest.raises(ValueError, match="'1.234' on line 2 is ambiguous.*decimal="):
        read(text)
    assert list(read(text, decimal=".")["demo"]) == [1.234, 999]
    assert list(read(text, decimal=",")["demo"]) == [1234, 999]


@pytest.mark.parametrize(
    ("text", "first"),
    [
        (column("1.234", "1.25"), 1.234),
        (column("1.234", "1.300,5"), 1234),
        ("Date;Open;Close\n2020-05-01;1,5;1,234", 1.234),
        ("Date,Close\n2020-05-01,1.234", 1.234),
        ('Date,Close,Change\n2020-05-01,"1.234","0,1%"', 1234),
    ],
)
def test_the_rest_of_the_file_settles_the_mark(read, text, first):
    assert read(text)["demo"].iloc[0] == first


@pytest.mark.parametrize(
    "cell", ["1O.5", "inf", "5%", "1.2M", "#DIV/0!", "1.2.3", "2.5¹", "12 5", "1e999"]
)
@pytest.mark.parametrize("line", [2, 3])
def test_text_among_prices(read, cell, line):
    cells = ["2.5", "2.5"]
    cells[line - 2] = cell
    with pytest.raises(ValueError, match=f"line {line}") as error:
        read(column(*cells))
    assert cell in str(error.value)


def test_marks_must_agree(read):
    with pytest.raises(ValueError, match="line 2 has a decimal point.*line 3 a decimal comma"):
        read(column("1.5", "1,5"))
    with pytest.raises(ValueError, match="Pass decimal='.'"):
        read(column("1.5"), decimal=",")


@pytest.mark.filterwarnings("ignore:Some values look like codes", "ignore:A series jumps")
@settings(
    derandomize=True,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    st.lists(st.integers(1, 10**11), min_size=1, max_size=5),
    st.sampled_from([",.", ".,", " ,", " .", "'."]),
)
def test_formatted_prices_come_back(read, cents, marks):
    cells = [f"{c / 100:,.2f}".translate(str.maketrans(",.", marks)) for c in cents]
    assert list(read(column(*cells))["demo"]) == [c / 100 for c in cents]


@pytest.mark.parametrize("digits", [2, 6, 11, 14, 20])
def test_every_digit_counts(read, digits):
    cells = [f"{x:.{digits}f}" for x in np.random.default_rng(0).lognormal(3, 1, 3000)]
    assert list(read("\n".join(cells), date_column=False)["demo"]) == list(map(float, cells))


@pytest.mark.parametrize("code", ["-9999", "-9999,0", "-9.999,00"])
def test_a_code_is_missing_however_it_is_spelled(read, code):
    assert list(read(column("2,5", code, "M", "3"), missing=[-9999, "M"])["demo"]) == [2.5, 3]


def test_digits_of_other_scripts(tmp_path):
    path = tmp_path / "index.csv"
    path.write_text("Date,Close\n2021-03-12,١٠١.٥\n2021-03-15,१०२.२५\n", encoding="utf-8")
    assert tb.read_prices(path)["index"].tolist() == [101.5, 102.25]

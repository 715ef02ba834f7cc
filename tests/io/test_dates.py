import datetime as dt

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tailbook.exceptions import DataWarning


@pytest.fixture
def dates(read):
    def read_dates(*cells, **options):
        rows = "".join(f"{cell};{i}\n" for i, cell in enumerate(cells, 1))
        return list(read("Date;Close\n" + rows, **options).iloc[:, 0].sort_values().index.date)

    return read_dates


@pytest.mark.parametrize(
    "cell",
    [
        *("2020-03-17", "2020/3/17", "2020.03.17", "20200317", "17.03.2020", "3/17/2020"),
        *("17-Mar-20", "17MAR2020", "Mar 17, 2020", "Tuesday, March 17th, 2020", "2020-Mar-17"),
        *("17. März 2020", "mar. 17 mars 2020", "17 de marzo de 2020", "Di, 17.03.2020"),
        *("2020年3月17日", "43907", "1584403200", "1584403200000", "3/17/2020 4:00:00 PM"),
        *("2020-03-17T00:00:00.000Z", "2020-03-17 00:00:00+09:00", "2020-03-17 23:30 -0500"),
        *("2020-03-17 16:00 EST", "17.03.2020, 17:35 Uhr"),
    ],
)
def test_spellings(dates, cell):
    assert dates(cell) == [dt.date(2020, 3, 17)]


def test_day_or_month_first_is_never_guessed(dates):
    cells = ("01.02.2020", "02.02.2020", "03.02.2020")
    with pytest.raises(ValueError, match="'01.02.2020' on line 2 is ambiguous.*dayfirst="):
        dates(*cells)
    assert dates(*cells, dayfirst=True)[0] == dt.date(2020, 2, 1)
    assert dates(*cells, dayfirst=False)[0] == dt.date(2020, 1, 2)
    assert dates(*cells, "13.02.2020")[0] == dt.date(2020, 2, 1)
    assert dates("2020-01-02", dayfirst=True) == [dt.date(2020, 1, 2)]


def test_two_digit_years(dates):
    assert dates("30/12/99", "03/01/00") == [dt.date(1999, 12, 30), dt.date(2000, 1, 3)]
    assert dates("16/03/20", "17/03/20")[0] == dt.date(2020, 3, 16)
    with pytest.raises(ValueError, match="may start with the year"):
        dates("20/03/16", "20/03/17")


@pytest.mark.parametrize(
    ("cells", "options", "cause"),
    [
        (["13/01/2020", "01/14/2020"], {}, "line 3 is not day-first.*line 2 is not month-first"),
        (["13/01/2020"], {"dayfirst": False}, "not month-first"),
        (["2020-02-30", "2020-03-02"], {}, "line 2 has '2020-02-30' where a date"),
        (["soon", "2020-03-02"], {}, "line 2 has 'soon' where a date"),
        (["2020-03-02", ""], {}, "line 3 has '' where a date"),
        (["2020-11-03", "2020-12-03", "13/03/2020"], {}, "swapped day and month"),
        (["2020-03-02 10:00", "2020-03-02 11:00"], {}, "two prices"),
    ],
)
def test_faults(dates, cells, options, cause):
    with pytest.raises(ValueError, match=cause):
        dates(*cells, **options)


def test_offsets_may_change_with_summer_time(dates):
    found = dates("2020-03-27 00:00:00+01:00", "2020-03-30 00:00:00+02:00")
    assert found == [dt.date(2020, 3, 27), dt.date(2020, 3, 30)]


def test_local_midnight_saved_as_utc(dates):
    cells = ("2020-03-26T23:00:00Z", "2020-03-29 22:00:00+00:00")
    with pytest.warns(DataWarning, match="a day early.*timezone="):
        dates(*cells)
    assert dates(*cells, timezone="Europe/Berlin") == [dt.date(2020, 3, 27), dt.date(2020, 3, 30)]
    assert dates("2020-03-27", timezone="America/Chicago") == [dt.date(2020, 3, 27)]


@settings(
    derandomize=True,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    st.lists(st.dates(dt.date(1950, 1, 1), dt.date(2040, 1, 1)), min_size=1, unique=True),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%Y%m%d", "%a %d %b %Y", "%B %d, %Y"]),
)
def test_dates_come_back_or_are_called_ambiguous(dates, days, spelling):
    cells = [day.strftime(spelling) for day in days]
    if "/" in spelling and all(d.day <= 12 for d in days) and any(d.day != d.month for d in days):
        with pytest.raises(ValueError, match="ambiguous"):
            dates(*cells)
    else:
        assert dates(*cells) == days


@pytest.mark.parametrize(
    ("written", "zone"),
    [
        ("UTC", "Europe/Berlin"),
        ("UTC", "Asia/Kolkata"),
        ("UTC", "Pacific/Auckland"),
        ("America/New_York", "UTC"),
    ],
)
def test_a_seven_day_series_a_day_off(dates, written, zone):
    days = pd.date_range("2021-06-01", periods=9, tz=zone)
    cells = list(map(str, days.tz_convert(written)))
    with pytest.warns(DataWarning, match="a day early.*timezone="):
        dates(*cells)
    assert dates(*cells, timezone=zone) == list(days.date)


@pytest.mark.parametrize(("clock", "step"), [("00:00", "D"), ("23:59:59", "D"), ("21:00", "B")])
def test_utc_days_and_closing_times_are_not_a_day_off(dates, clock, step):
    days = pd.date_range("2021-06-01", periods=9, freq=step)
    assert dates(*days.strftime(f"%Y-%m-%dT{clock}Z")) == list(days.date)


@pytest.mark.parametrize("zeros", [0, 3, 6, 9])
@pytest.mark.parametrize("seconds", [1584403200, 900028800, -315619200])
def test_unix_times_in_any_unit(read, seconds, zeros):
    prices = read(f"7.5,{seconds}{'0' * zeros}", date_column=1)
    assert prices.index[0] == pd.Timestamp(seconds, unit="s")


def test_a_position_is_not_taken_for_a_cell(read):
    assert read("1584403200,7.5,0", date_column=0, column=1)["demo"].item() == 7.5

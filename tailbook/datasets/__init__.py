"""Data to try the methods on.

The bundled sets keep their own credits and terms, which are in ``files/README.md`` beside this
module. The paper's prices may not be redistributed, so each user downloads them once.
"""

import hashlib
import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import platformdirs

from ..exceptions import DataWarning, warn
from ..io import read_prices

__all__ = [
    "download_dax_cac40",
    "load_dax_cac40",
    "load_eu_stocks",
    "load_irish_stations",
    "load_irish_wind",
]

_FILES = Path(__file__).parent / "files"
_EARTH_RADIUS_KM = 6371.0


def load_eu_stocks() -> pd.DataFrame:
    """Load daily closing prices of four European stock indices, 1991 to 1998.

    Returns
    -------
    pandas.DataFrame
        1860 rows, with columns ``DAX``, ``SMI``, ``CAC`` and ``FTSE``. The source has no calendar
        dates, so the index is its time in years, at 260 business days to the year.

    Notes
    -----
    This is R's ``EuStockMarkets``, which Erste Bank AG, Vienna, provided. It is passed on under
    R's licence, the GPL, version 2.

    Examples
    --------
    >>> import tailbook as tb
    >>> prices = tb.datasets.load_eu_stocks()
    >>> tb.log_losses(prices[["DAX", "CAC"]]).shape
    (1859, 2)
    """
    prices = pd.read_csv(_FILES / "eu_stocks.csv")
    # R starts the series on business day 130 of 1991.
    prices.index = pd.Index(1991 + (129 + np.arange(len(prices))) / 260, name="year")
    return prices


def load_irish_wind() -> pd.DataFrame:
    """Load daily mean wind speeds at 12 Irish weather stations, 1961 to 1978.

    Returns
    -------
    pandas.DataFrame
        Speeds in knots on 6574 days, by date, with none missing. The columns are the station
        codes, in the order of the rows of `load_irish_stations`.

    Notes
    -----
    These are the data of Haslett and Raftery (1989), from the R package gstat. They are passed
    on under its licence, the GPL, version 2 or later.

    Examples
    --------
    >>> import tailbook as tb
    >>> tb.datasets.load_irish_wind().mean().idxmax()
    'MAL'
    """
    return pd.read_csv(_FILES / "irish_wind.csv.xz", index_col="date", parse_dates=True)


def load_irish_stations() -> pd.DataFrame:
    """Load the positions of the stations in `load_irish_wind`.

    Returns
    -------
    pandas.DataFrame
        One row to a station code, with its ``name``, its ``latitude`` and ``longitude`` in
        degrees, and ``east`` and ``north``: kilometres from the stations' centre on a flat map.

    Notes
    -----
    The map is the orthographic projection of a sphere. Its distances between stations are within
    0.1% of the great-circle ones. Source and terms are those of `load_irish_wind`.

    Examples
    --------
    >>> import tailbook as tb
    >>> stations = tb.datasets.load_irish_stations()
    >>> stations.loc[stations["north"].idxmax(), "name"]
    'Malin Head'
    """
    stations = pd.read_csv(_FILES / "irish_stations.csv", index_col="station")
    latitude = np.radians(stations["latitude"])
    longitude = np.radians(stations["longitude"] - stations["longitude"].mean())
    centre = latitude.mean()
    east = np.cos(latitude) * np.sin(longitude)
    north = np.cos(centre) * np.sin(latitude)
    north -= np.sin(centre) * np.cos(latitude) * np.cos(longitude)
    return stations.assign(east=_EARTH_RADIUS_KM * east, north=_EARTH_RADIUS_KM * north)


_SYMBOLS = {"DAX": "GDAXI", "CAC": "FCHI"}
_START, _END = "1997-01-01", "2018-01-01"  # the end is excluded
_PAPER_DATES = 5313
_PAPER_DIGEST = "f80d8daa6686494f"
# Holidays never close these markets for longer, so a longer gap means that prices are missing.
_LONGEST_GAP = pd.Timedelta(days=10)
# Yahoo revises a few days now and then; more than this share missing is a partial reply.
_MOST_MISSING = 0.02


def load_dax_cac40() -> pd.DataFrame:
    """Load the paper's daily DAX and CAC 40 prices, 1997 to 2017.

    The files ``GDAXI.csv`` and ``FCHI.csv`` are read from the folder in the environment variable
    ``TAILBOOK_DATA`` if that is set, and otherwise from the user's cache, which
    `download_dax_cac40` fills.

    Returns
    -------
    pandas.DataFrame
        Columns ``DAX`` and ``CAC``, on the dates that both have. ``attrs["as_in_paper"]`` says
        whether these are the paper's 5313 dates and its prices, to the cent. Yahoo revises a day
        now and then, which makes it False and gives a `DataWarning`.

    Raises
    ------
    FileNotFoundError
        If the files are not there.
    ValueError
        If they cannot be read, or cover only part of the period.

    Examples
    --------
    >>> import tailbook as tb
    >>> tb.datasets.load_dax_cac40().shape  # doctest: +SKIP
    (5313, 2)
    """
    chosen = os.environ.get("TAILBOOK_DATA")
    folder = Path(chosen).expanduser() if chosen else _cache()
    absent = [path.name for path in _files(folder) if not path.is_file()]
    if absent:
        first = "Point TAILBOOK_DATA at the folder that has them, or unset it and run"
        raise FileNotFoundError(
            f"The paper's prices are not bundled, and {folder} has no {' or '.join(absent)}. "
            f"{first if chosen else 'Run'} `make data` (in Python, "
            "tb.datasets.download_dax_cac40()) to download them. "
            "tb.datasets.load_eu_stocks() needs no download."
        )
    try:
        prices = _read_period(folder)
    except ValueError as error:
        raise ValueError(
            f"{str(error).rstrip('.')}. Replace the files in {folder}; `make data` downloads "
            "new ones to the cache."
        ) from None
    prices.attrs = {"as_in_paper": _digest(prices) == _PAPER_DIGEST}
    if not prices.attrs["as_in_paper"]:
        warn(
            f"The prices in {folder} differ from the paper's in some date or value ({len(prices)} "
            f"dates against its {_PAPER_DATES}), so results will differ a little too.",
            DataWarning,
        )
    return prices


def download_dax_cac40() -> Path:
    """Download the paper's prices from Yahoo Finance into the user's cache.

    This is the only function in the package that uses the network. It needs yfinance, and Yahoo's
    terms apply to the prices. The cache changes only once both series have arrived whole.

    Returns
    -------
    pathlib.Path
        The folder that now holds ``GDAXI.csv`` and ``FCHI.csv``.

    Raises
    ------
    ConnectionError
        If the download fails, or the reply is empty or partial.

    Examples
    --------
    >>> import tailbook as tb
    >>> folder = tb.datasets.download_dax_cac40()  # doctest: +SKIP
    """
    try:
        from yfinance import Ticker, config
    except ImportError as error:
        raise ImportError(
            "The download needs a recent yfinance: run `pip install yfinance --upgrade`."
        ) from error

    cache = _cache()
    cache.mkdir(parents=True, exist_ok=True)
    # Inside the cache, so that each file moves into place in one step.
    with tempfile.TemporaryDirectory(dir=cache) as name:
        staging = Path(name)
        # By default yfinance hides every failure, even a dead connection, behind an empty reply.
        debug = config.debug
        hidden, debug.hide_exceptions = debug.hide_exceptions, False
        try:
            for path in _files(staging):
                ticker = Ticker(f"^{path.stem}")
                reply = ticker.history(start=_START, end=_END, auto_adjust=False, actions=False)
                if reply.empty:
                    raise ValueError(f"the reply for ^{path.stem} was empty")
                reply.tz_localize(None).to_csv(path)
            _read_period(staging)
        except Exception as error:  # yfinance and its HTTP clients share no base class
            unreachable = isinstance(error, OSError) and not isinstance(error, ValueError)
            raise ConnectionError(
                f"{'Could not reach' if unreachable else 'Got no usable prices from'} Yahoo "
                f"Finance ({error}). The cache is unchanged. "
                f"{'Check the connection and try' if unreachable else 'Try'} again later with "
                "`make data`, or use tb.datasets.load_eu_stocks()."
            ) from error
        finally:
            debug.hide_exceptions = hidden
        for path in _files(staging):
            path.replace(cache / path.name)
    return cache


def _digest(prices: pd.DataFrame) -> str:
    """A fingerprint of the dates and prices, from which neither can be recovered."""
    text = prices.to_csv(
        float_format="%.2f", date_format="%Y-%m-%d", header=False, lineterminator=" "
    )
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _cache() -> Path:
    return platformdirs.user_cache_path("tailbook", appauthor=False)


def _files(folder: Path) -> list[Path]:
    return [folder / f"{symbol}.csv" for symbol in _SYMBOLS.values()]


def _read_period(folder: Path) -> pd.DataFrame:
    """The shared dates of the paper's period, checked for holes."""
    prices = read_prices(*_files(folder))
    if prices.shape[1] != 2:
        raise ValueError("GDAXI.csv and FCHI.csv must each hold one series, with its close")
    prices = prices.set_axis(list(_SYMBOLS), axis="columns").dropna()
    prices = prices[(prices.index >= _START) & (prices.index < _END)]
    dates = pd.DatetimeIndex([_START, *prices.index, _END])
    gap = dates.diff().max()
    if gap > _LONGEST_GAP or len(prices) < (1 - _MOST_MISSING) * _PAPER_DATES:
        raise ValueError(
            f"GDAXI.csv and FCHI.csv cover only part of 1997 to 2017: they share {len(prices)} "
            f"dates, with a gap of {gap.days} days"
        )
    if (prices <= 0).any(axis=None):
        raise ValueError("GDAXI.csv or FCHI.csv holds a price that is not positive")
    if (halved := (prices / prices.shift() < 0.5).any(axis="columns")).any():
        raise ValueError(
            f"The price of {halved.idxmax():%Y-%m-%d} is cut short, or in another unit"
        )
    return prices

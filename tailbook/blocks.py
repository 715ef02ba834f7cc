"""The block bootstrap, which gives every interval its allowance for clustering.

The book's chapter is "Extremes in clusters". A resample joins stretches of the record as long as
the window, so that clusters stay whole. With no window it is the ordinary bootstrap of rows.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .estimate import Estimate
from .numerics import TINY, Array
from .numerics.parallel import progress_bar

RESAMPLES = 199  # for a standard error, which is then good to about 5%


def block_rows(n: int, window: int, size: int, seed: int) -> Iterator[Array]:
    """The row numbers of each resample. Blocks start anywhere, and wrap around the end."""
    rng, length = np.random.default_rng(seed), max(window, 1)
    blocks = sliding_window_view(np.arange(n + length - 1) % n, length)
    with progress_bar("Block bootstrap", size) as bar:
        for _ in range(size):
            starts = rng.integers(n, size=-(-n // length))
            yield blocks[starts].ravel()[:n]
            bar.update()


def block_errors(estimate: Estimate, size: int, seed: int) -> Array:
    """(size, q): how far L-hat on each resample lies from its mean over all of them."""
    resamples = block_rows(estimate.n, estimate.window, size, seed)
    if estimate.window or not estimate.estimator.takes_k:
        columns = estimate.sample.T
        L_hat = np.array([estimate.on(columns.take(rows, axis=1).T) for rows in resamples])
    else:  # without clusters, the sum of the influence values is as good, and far quicker
        upper, z = estimate.influence(np.eye(len(estimate.values)) / estimate.k)
        L_hat = np.array([np.bincount(rows, minlength=estimate.n)[upper] for rows in resamples]) @ z
    return L_hat - L_hat.mean(axis=0)


def block_covariance(estimate: Estimate, directions: Array, seed: int = 0) -> Array:
    """The covariance of L-hat along (q, c) directions: :eq:`eq-clusters-stderr`.

    A record with few clusters has probably missed a large one, and resampling cannot show that.
    So each variance also gets the square of what its `largest_block` contributes.
    """
    errors = block_errors(estimate, RESAMPLES, seed) @ directions
    covariance, wider = errors.T @ errors / (RESAMPLES - 1), np.ones(directions.shape[1])
    if estimate.window:
        rows, z = estimate.influence(directions / estimate.k)
        missed = largest_block(rows, z, estimate.window)
        wider = np.sqrt(1 + missed**2 / np.maximum(covariance.diagonal(), TINY))
    return covariance * np.outer(wider, wider)


def largest_block(rows: Array, z: Array, window: int) -> Array:
    """For each column of z, the largest size of its sum over a stretch as long as the window."""
    running = np.pad(z.cumsum(axis=0), ((1, 0), (0, 0)))
    return np.abs(running[rows.searchsorted(rows + window)] - running[:-1]).max(axis=0)

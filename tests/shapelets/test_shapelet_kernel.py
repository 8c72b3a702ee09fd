import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from icualarms.shapelets import kernel
from icualarms.shapelets.matching import Matcher
from shapelets import naive_shapelets as naive


@st.composite
def awkward_series(draw):
    """Few levels, so that flat stretches and equal windows are common; any gain and offset."""
    shape = (2, draw(st.integers(2, 19)))
    levels = draw(arrays(np.int64, shape, elements=st.sampled_from([-3, 0, 0, 1, 2, 1000])))
    return levels * draw(st.sampled_from([2.0**-10, 1, 64])) + draw(st.sampled_from([0, 2.0**14]))


def searched(series, longest, threshold):
    """Each candidate with its best distance and first match in every series."""
    everyone = np.arange(len(series))
    windows = kernel.describe_windows(series, longest)
    for number in kernel.tile_numbers(windows, everyone):
        tile = kernel.make_tile(windows, everyone, number)
        best = kernel.best_distances(tile, windows, everyone)
        first = kernel.first_matches(tile, windows, everyone, np.full(best.shape[1:], threshold))
        for row, lane in zip(*np.nonzero(np.isfinite(best[0])), strict=True):
            key = (tile.series[lane], tile.start[lane], row + 1)
            yield key, best[:, row, lane], first[:, row, lane]


def assert_naive(series, found, threshold):
    for (source, start, length), best, first in found:
        expected = np.array([naive.distances(series[source, start:][:length], s) for s in series])
        assert np.abs(best**2 - expected.min(axis=1) ** 2).max() < 1e-10
        within = expected <= threshold
        assert first.tolist() == np.where(within.any(1), within.argmax(1), np.inf).tolist()


@given(awkward_series(), st.integers(1, 6), st.sampled_from([0.013, 0.61, 1.07, 1.7]))
def test_kernel_equals_a_naive_loop(series, longest, threshold):
    points = series.shape[1]
    found = list(searched(series, min(longest, points), threshold))
    assert sorted(key for key, *_ in found) == [
        (source, start, length)
        for source in range(2)
        for start in range(points)
        for length in range(1, min(longest, points - start) + 1)
    ]
    assert_naive(series, found, threshold)


def test_kernel_equals_a_naive_loop_at_full_size():
    series = np.random.default_rng(0).normal(size=(2, 250)).cumsum(axis=1)
    series[0, 90:140], series[1, 7] = 3.0, 1e5
    found = list(searched(series, 125, 0.4))
    assert len(found) == 2 * sum(251 - length for length in range(1, 126))
    assert_naive(series, found[::1201], 0.4)


@given(awkward_series(), st.data())
def test_matcher_equals_a_naive_loop(series, data):
    points = series.shape[1]
    start = data.draw(st.integers(0, points - 1))
    lengths = sorted({1, data.draw(st.integers(1, points - start)), points - start})
    shapelets = pd.DataFrame({"source": 1, "start": start, "length": lengths, "threshold": 1.0})
    for length, row in zip(lengths, Matcher(shapelets, series).distances(series[0]), strict=True):
        expected = naive.distances(series[1, start:][:length], series[0])
        np.testing.assert_allclose(row[~np.isnan(row)] ** 2, expected**2, atol=1e-10)


def test_missing_points_are_refused():
    with pytest.raises(ValueError, match="missing"):
        kernel.describe_windows(np.array([[0, np.nan, 1]]), 2)

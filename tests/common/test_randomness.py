import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats

from riskkit.common.randomness import generator, normals, split_paths


def test_normals_are_standard_normal_far_into_the_tails():
    draws = normals(generator(0), 4_000_001)
    assert stats.kstest(draws, "norm").pvalue > 0.01
    for level in (2, 3, 4):
        for side in (draws, -draws):
            assert stats.binomtest(int((side > level).sum()), len(draws), stats.norm.sf(level)).pvalue > 0.001


def test_the_two_draws_from_one_radius_are_independent():
    first, second = normals(generator(1), 2, 500_000)
    cells = np.histogram2d(stats.norm.cdf(first), stats.norm.cdf(second), bins=20)[0]
    assert stats.chisquare(cells.ravel()).pvalue > 0.01


@given(st.integers(1, 10**9), st.floats(1, 200))
def test_chunks_share_out_every_path_on_streams_of_their_own(paths, draws):
    chunks = split_paths(paths, draws, seed=3)
    sizes = [chunk.paths for chunk in chunks]
    assert sum(sizes) == paths
    assert 0 < min(sizes) >= max(sizes) - 1
    assert len({chunk.stream for chunk in chunks}) == len(chunks)


@pytest.mark.parametrize("other", [(1, 0, 0), (0, 0, 1), (0, 1, 0), (0,)])
def test_streams_differ(other):
    assert generator(0, 0, 0).random() != generator(*other).random()

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from adaptbases_pymc.field.clustering import aggregate, cluster, compact_regions, voronoi_neighbours
from adaptbases_pymc.field.layout import Layout, lay_out
from adaptbases_pymc.field.settings import settings_for
from adaptbases_pymc.field.square import nearest

SEEDS = st.integers(0, 10_000)


def survey(seed, rows=300):
    rng = np.random.default_rng(seed)
    return rng.uniform(0, 5, (rows, 2)), rng.normal(size=rows)


def groups(labels):
    return {frozenset(np.flatnonzero(labels == label)) for label in set(labels)}


def assert_contiguous(sites, labels):
    pairs = voronoi_neighbours(sites)
    inner = pairs[labels[pairs[:, 0]] == labels[pairs[:, 1]]]
    links = coo_array((np.ones(len(inner)), tuple(inner.T)), (len(sites),) * 2)
    assert groups(connected_components(links, directed=False)[1]) == groups(labels)


def test_lattice_neighbours_share_a_side():
    sites = np.argwhere(np.ones((4, 5))) * 0.7
    expected = np.argwhere(np.triu(np.isclose(cdist(sites, sites), 0.7)))
    np.testing.assert_array_equal(voronoi_neighbours(sites), expected)


@given(SEEDS, st.integers(1, 40))
def test_nearest_site(seed, count):
    xy, sites = 3 * survey(seed)[0] - 5, survey(seed + 1, count)[0]
    np.testing.assert_array_equal(nearest(xy, sites), cdist(xy, sites).argmin(axis=1))


@pytest.mark.parametrize("seed", range(3))
def test_merges_follow_a_brute_force_search(seed):
    xy, residuals = survey(seed, 60)
    sites, member = aggregate(xy, 16)
    pairs, labels = voronoi_neighbours(sites), np.arange(len(sites))
    lengths = np.linalg.norm(sites[pairs[:, 0]] - sites[pairs[:, 1]], axis=1)

    def dissimilarity(pair):
        border = (np.sort(labels[pairs], axis=1) == pair).all(axis=1)
        a, b = (residuals[labels[member] == label] for label in pair)
        ward = len(a) * len(b) / (len(a) + len(b)) * (a.mean() - b.mean()) ** 2
        return ward / lengths[border].mean() if border.any() else np.inf

    for regions in range(len(sites) - 1, 0, -1):
        kept, lost = min(itertools.combinations(np.unique(labels), 2), key=dissimilarity)
        labels[labels == lost] = kept
        assert groups(cluster(xy, residuals, regions, nodes=16, fewest_rows=1)[1]) == groups(labels)


@given(SEEDS, st.integers(1, 12), st.integers(1, 80))
def test_regions_are_contiguous_and_large_enough(seed, regions, fewest):
    xy, residuals = survey(seed)
    sites, labels = cluster(xy, residuals, regions, nodes=40, fewest_rows=fewest)
    sizes = np.bincount(labels[nearest(xy, sites)])
    assert len(sizes) <= regions and sizes.min() >= fewest
    assert_contiguous(sites, labels)


@pytest.mark.parametrize("direction", [(1, 0), (0, 1), (1, 1), (1, -0.37)])
def test_a_step_is_found_on_a_line_of_points(direction):
    along = np.linspace(-2.5, 2.5, 200)
    xy = 2.5 + along[:, None] * direction
    sites, labels = cluster(xy, 1.0 * (along > 1), 2, nodes=50, fewest_rows=10)
    region = labels[nearest(xy, sites)]
    assert np.mean((region == region[-1]) == (along > 1)) > 0.97


def test_compact_regions_follow_the_clumps():
    clump = np.arange(300) % 3
    xy = survey(0)[0] / 5 + np.array([[0, 0], [4, 0], [2, 4]])[clump]
    sites, labels = compact_regions(xy, 3, nodes=30)
    assert groups(labels[nearest(xy, sites)]) == groups(clump)


def test_labels_are_kept_and_candidates_lie_in_their_region():
    xy = survey(0)[0]
    labels = (xy[:, 0] > 2) * 1 + (xy.sum(axis=1) > 7)
    layout = Layout.from_arrays(lay_out(xy, settings_for("paper"), labels=labels).to_arrays())
    partition = layout.partition
    np.testing.assert_array_equal(partition.fixed_region(layout.square.inward(xy)), labels)
    for k, size in enumerate(partition.sizes):
        assert 10 < size <= 49
        assert (partition.fixed_region(partition.candidates[k, :size]) == k).all()

"""Equation 3, edge for edge as float64 decides it."""

import numpy as np
import pytest
from support.cliques import noisy_matches

import pmc_registration as pmc


def equation_3(x, y, epsilon):
    def distances(points):
        return np.sqrt(np.square(points[:, None] - points).sum(axis=2))

    with np.errstate(all="ignore"):
        return (np.abs(distances(x) - distances(y)) <= epsilon) & ~np.eye(len(x), dtype=bool)


@pytest.mark.parametrize("size", [0, 1, 2, 63, 64, 65, 511, 513, 700])
def test_has_the_edges_of_equation_3(vector_path, size):
    x, y = noisy_matches(np.random.default_rng(size), size, 0.3, 0.02)
    for threads in (1, 3):
        assert np.array_equal(pmc.consistency_graph(x, y, 0.05, threads).adjacency(), equation_3(x, y, 0.05))


@pytest.mark.parametrize("scale", [1e-200, 1e-9, 1.0, 0.1, 1e7, 1e200])
@pytest.mark.parametrize("offset", [0.0, 5e6])
def test_decides_ties_as_float64_does(vector_path, scale, offset):
    """On a lattice, many pairs lie at epsilon exactly, or a rounding error beside it."""
    x, y = (np.random.default_rng(0).integers(0, 5, (2, 300, 3)) + offset) * scale
    for epsilon in np.array([1.0, np.nextafter(1, 0), np.sqrt(2) - 1, 1e-12, 1e3]) * scale:
        assert np.array_equal(pmc.consistency_graph(x, y, epsilon).adjacency(), equation_3(x, y, epsilon))


def test_one_far_match_does_not_blur_the_rest(vector_path):
    x, y = noisy_matches(np.random.default_rng(1), 200, 0.5, 0.02)
    x[7] = 1e9
    assert np.array_equal(pmc.consistency_graph(x, y, 0.05).adjacency(), equation_3(x, y, 0.05))


def test_converts_lists_integers_and_strided_views():
    x, y = np.random.default_rng(2).integers(0, 20, (2, 80, 6))
    expected = equation_3(x[::2, ::2], y[::2, ::2], 2)
    for convert in (np.asarray, np.ndarray.tolist, np.asfortranarray, lambda a: a.astype(">f4")):
        graph = pmc.consistency_graph(convert(x[::2, ::2]), convert(y[::2, ::2]), 2)
        assert np.array_equal(graph.adjacency(), expected)


@pytest.mark.parametrize(
    ("x", "y", "epsilon", "cause"),
    [
        (np.ones((3, 3)), np.ones((4, 3)), 1, "3 and 4 rows"),
        (np.ones((3, 2)), np.ones((3, 2)), 1, "shape"),
        ([[1, 2, 3], [4, 5]], np.ones((2, 3)), 1, "x must be"),
        (np.ones((3, 3), complex), np.ones((3, 3)), 1, "real numbers"),
        (np.ones((2, 3)), [[1, 2, 3], [4, np.nan, 6]], 1, "y holds NaN or infinity in row 1"),
        (np.ones((3, 3)), np.ones((3, 3)), 0, "epsilon"),
        (np.ones((3, 3)), np.ones((3, 3)), np.nan, "epsilon"),
        (np.ones((75_000, 3)), np.ones((75_000, 3)), 1, "65,000"),
    ],
)
def test_names_what_is_wrong_with_the_input(x, y, epsilon, cause):
    with pytest.raises(ValueError, match=cause):
        pmc.consistency_graph(x, y, epsilon)


def test_takes_one_bit_a_pair():
    assert (
        pmc.consistency_graph(*noisy_matches(np.random.default_rng(3), 2048, 0, 0), 0.01).bits.nbytes
        == 2048**2 / 8
    )


def test_edges_survive_a_round_trip():
    graph = pmc.Graph.from_edges(600, [(599, 0), (0, 599), (5, 5), (64, 63)])
    assert graph.edges().tolist() == [[0, 599], [63, 64]]
    with pytest.raises(ValueError, match="from 0 to 2"):
        pmc.Graph.from_edges(3, [(0, 3)])
    with pytest.raises(ValueError, match="symmetric"):
        pmc.Graph.from_adjacency([[0, 1], [0, 0]])

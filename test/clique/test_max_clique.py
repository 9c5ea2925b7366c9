"""The tuned solver against brute force, NetworkX and published optima."""

import csv
import itertools
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest
from support.cliques import is_clique, noisy_matches, random_adjacency

import pmc_registration as pmc
from pmc_registration.clique.solve import TECHNIQUES, tuned_pmc

# Local search finds the optimum of a small graph by itself, which would hide a proof that prunes too much.
HANDICAPS = [(), ("local_search",), TECHNIQUES, *((name, "local_search") for name in TECHNIQUES)]


def brute_force(adjacency):
    for size in range(len(adjacency), 0, -1):
        if any(
            is_clique(adjacency, list(some)) for some in itertools.combinations(range(len(adjacency)), size)
        ):
            return size
    return 0


def assert_solves(adjacency, omega):
    graph = pmc.Graph.from_adjacency(adjacency)
    for without in HANDICAPS:
        clique = tuned_pmc(graph, np.inf, None, 1, without)
        assert (len(clique.vertices), clique.upper_bound) == (omega, omega), without
        assert is_clique(adjacency, clique.vertices)


def test_finds_the_clique_of_the_papers_sample_graph():
    edges = np.array([(1, 2), (1, 5), (1, 6), (2, 3), (2, 4), (2, 5), (3, 4), (3, 5), (4, 5), (5, 6)]) - 1
    clique = pmc.max_clique(pmc.Graph.from_edges(6, edges))
    assert (clique.vertices + 1).tolist() == [2, 3, 4, 5]
    assert clique.optimal


def test_agrees_with_brute_force(vector_path):
    rng = np.random.default_rng(0)
    for _ in range(60):
        adjacency = random_adjacency(rng, rng.integers(0, 11), rng.random())
        assert_solves(adjacency, brute_force(adjacency))


@pytest.fixture(scope="module")
def solved_by_networkx():
    rng = np.random.default_rng(1)
    shapes = [(40, 0.9), (45, 0.8), (63, 0.6), (64, 0.5), (65, 0.7), (129, 0.4), (300, 0.15)] * 2
    graphs = [random_adjacency(rng, size, density) for size, density in shapes]
    return [(graph, nx.max_weight_clique(nx.from_numpy_array(graph), None)[1]) for graph in graphs]


def test_agrees_with_networkx(vector_path, solved_by_networkx):
    for adjacency, omega in solved_by_networkx:
        assert_solves(adjacency, omega)


def test_agrees_with_the_printed_algorithm_on_many_graphs(vector_path):
    rng = np.random.default_rng(2)
    for trial in range(120):
        if trial % 2:
            adjacency = random_adjacency(rng, rng.integers(20, 70), rng.uniform(0.4, 0.97))
        else:
            adjacency = pmc.consistency_graph(*noisy_matches(rng, 120, 0.6, 0.02), 0.05).adjacency()
        assert_solves(
            adjacency, pmc.max_clique(pmc.Graph.from_adjacency(adjacency), algorithm="mcq").upper_bound
        )


@pytest.mark.parametrize("parts", [3, 6, 12, 20])
def test_solves_neighbourhoods_of_every_width(vector_path, parts):
    """Joining graphs, each vertex to all of the other parts, adds their clique numbers."""
    rng = np.random.default_rng(parts)
    adjacency = np.ones((32 * parts, 32 * parts), bool)
    omega = 0
    for part in range(parts):
        side = rng.random(32) < 0.5  # bipartite parts colour well, so that the proof stays short
        inside = random_adjacency(rng, 32, 0.5) & (side[:, None] != side if part > 1 else True)
        adjacency[32 * part : 32 * part + 32, 32 * part : 32 * part + 32] = inside
        omega += nx.max_weight_clique(nx.from_numpy_array(inside), None)[1]
    order = rng.permutation(len(adjacency))
    graph = pmc.Graph.from_adjacency(adjacency[np.ix_(order, order)])
    clique = tuned_pmc(graph, np.inf, 20_000, 1, ["local_search"])
    assert len(clique.vertices) <= omega <= clique.upper_bound
    assert len(pmc.max_clique(graph, step_budget=20_000).vertices) == omega
    assert is_clique(graph.adjacency(), clique.vertices)


def test_solves_a_core_too_large_to_copy():
    rng = np.random.default_rng(3)
    size = 17_000
    edges = rng.integers(0, size, (400_000, 2))
    hidden = rng.choice(size, 7, replace=False)
    graph = pmc.Graph.from_edges(size, np.vstack([edges, list(itertools.combinations(hidden, 2))]))
    clique = pmc.max_clique(graph, threads=2)
    assert clique.optimal
    assert clique.vertices.tolist() == sorted(hidden)


def test_proves_a_nearly_complete_graph_in_few_steps():
    rng = np.random.default_rng(4)
    adjacency = np.ones((5000, 5000), bool)
    pairs = rng.permutation(5000)[:3000].reshape(-1, 2)
    adjacency[pairs[:, 0], pairs[:, 1]] = adjacency[pairs[:, 1], pairs[:, 0]] = False
    clique = pmc.max_clique(pmc.Graph.from_adjacency(adjacency), step_budget=10)
    assert (len(clique.vertices), clique.optimal) == (3500, True)


def test_gives_one_clique_on_every_thread_count_and_from_two_python_threads():
    graph = pmc.Graph.from_adjacency(random_adjacency(np.random.default_rng(5), 160, 0.7))

    def solve(threads):
        clique = tuned_pmc(graph, np.inf, None, threads, ["local_search"])
        return clique.vertices.tolist(), clique.steps

    with ThreadPoolExecutor(2) as pool:
        first, *others = pool.map(solve, [1, 2, 3, 8, 2, 1])
    assert all(other == first for other in others)


def test_proves_every_real_match_set(data, vector_path):
    with open(data / "matches" / "matches.tsv") as table:
        for row in csv.DictReader(table, delimiter="\t"):
            with np.load(data / "matches" / f"{row['name']}.npz") as matches:
                graph = pmc.consistency_graph(matches["source"], matches["target"], float(matches["epsilon"]))
            clique = pmc.max_clique(graph)
            assert graph.edge_count == int(row["edges"]), row["name"]
            assert (len(clique.vertices), clique.optimal) == (int(row["omega"]), True), row["name"]
            assert is_clique(graph.adjacency(), clique.vertices)


def test_brackets_every_published_dimacs_optimum(data):
    proved = 0
    with open(data / "dimacs" / "dimacs.tsv") as table:
        for row in csv.DictReader(table, delimiter="\t"):
            clique = pmc.max_clique(
                pmc.read_dimacs(data / "dimacs" / f"{row['name']}.clq.gz"), step_budget=80_000
            )
            assert (
                0.8 * int(row["omega"]) <= len(clique.vertices) <= int(row["omega"]) <= clique.upper_bound
            ), row
            proved += clique.optimal
    assert proved >= 25


@pytest.mark.parametrize(
    ("keywords", "error"),
    [
        ({"time_budget": -1}, ValueError),
        ({"time_budget": float("nan")}, ValueError),
        ({"time_budget": "1"}, TypeError),
        ({"threads": 0}, ValueError),
        ({"step_budget": 1.5}, TypeError),
        ({"algorithm": "fastest"}, ValueError),
    ],
)
def test_names_a_wrong_argument(keywords, error):
    with pytest.raises(error, match=next(iter(keywords))):
        pmc.max_clique(pmc.Graph.from_edges(2, [(0, 1)]), **keywords)


def test_theorem_1_adds_hardly_a_step_on_a_dense_graph():
    upper = np.triu(np.random.default_rng(0).random((110, 110)) < 0.9, 1)
    graph = pmc.Graph.from_adjacency(upper | upper.T)
    applied, left_out = (tuned_pmc(graph, None, None, 1, without).steps for without in ((), ("pivot",)))
    assert 100 < applied < 1.05 * left_out

"""Algorithms 1 to 3 as printed, and the two integer programs."""

import itertools
import signal
import threading

import networkx
import numpy as np
import pytest
from support.highs import needs_highs  # noqa: F401

from pmc_registration import Graph, consistency_graph, max_clique, read_dimacs
from pmc_registration.paper import mip

SEARCHES = ["bnb", "mcq", "pmc-paper"]
PROGRAMS = ["mip-mc", "mip-mvc"]
# The paper's Figure 2, with its vertices from 1.
SAMPLE_EDGES = [(1, 2), (1, 5), (1, 6), (2, 3), (2, 4), (2, 5), (3, 4), (3, 5), (4, 5), (5, 6)]
SAMPLE = Graph.from_edges(6, np.array(SAMPLE_EDGES) - 1)


def random_graph(size, density, seed=0):
    upper = np.triu(np.random.default_rng(seed).random((size, size)) < density, 1)
    return Graph.from_adjacency(upper | upper.T)


def clique_number(graph):
    return networkx.max_weight_clique(networkx.from_numpy_array(graph.adjacency()), weight=None)[1]


def is_clique(graph, clique):
    size = len(clique.vertices)
    return graph.adjacency()[np.ix_(clique.vertices, clique.vertices)].sum() == size * (size - 1)


def printed_pmc(graph, use_theorem_1):
    """Algorithm 3 as a recursion, and without Theorem 1 Algorithm 2. Gives the clique and the steps."""
    neighbours = [set(np.flatnonzero(row)) for row in graph.adjacency()]
    best, steps = [], 0

    def expand(clique, vertices, removed):
        nonlocal best, steps
        colour = {}  # at the root each takes its own
        for v in vertices:
            taken = {colour.get(u) for u in (neighbours[v] if clique else vertices)}
            colour[v] = next(c for c in itertools.count() if c not in taken)
        left = sorted(vertices, key=colour.get)
        pivot = max(left + removed, key=lambda v: len(neighbours[v].intersection(left)))
        for v in left[::-1]:
            if len(clique) + len({colour[u] for u in left}) <= len(best):
                return
            if use_theorem_1 and v in neighbours[pivot]:
                continue
            steps += 1
            if below := [u for u in left if u in neighbours[v]]:
                expand([*clique, v], below, [u for u in removed if u in neighbours[v]])
            elif len(clique) + 1 > len(best):
                best = [*clique, v]
            left.remove(v)
            removed.append(v)

    expand([], sorted(range(len(graph)), key=lambda v: -len(neighbours[v])), [])
    return sorted(best), steps


@pytest.mark.parametrize("algorithm", SEARCHES + PROGRAMS)
def test_solves_the_papers_sample_graph(algorithm):
    clique = max_clique(SAMPLE, algorithm=algorithm)
    assert (clique.vertices + 1).tolist() == [2, 3, 4, 5]
    assert clique.optimal


def test_algorithm_1_walks_the_sample_graph_as_the_paper_tells():
    found = [(max_clique(SAMPLE, algorithm="bnb", step_budget=n).vertices + 1).tolist() for n in (3, 6, 7)]
    assert found == [[1, 2, 5], [1, 2, 5], [2, 3, 4, 5]]


@pytest.mark.parametrize("algorithm", ["mcq", "pmc-paper"])
def test_expands_exactly_the_vertices_that_the_printed_recursion_does(algorithm):
    for seed in range(30):
        graph = random_graph(20 + seed, (0.3, 0.6, 0.85)[seed % 3], seed)
        clique = max_clique(graph, algorithm=algorithm)
        assert (clique.vertices.tolist(), clique.steps) == printed_pmc(graph, algorithm == "pmc-paper")


@pytest.mark.parametrize("algorithm", SEARCHES + PROGRAMS)
def test_agrees_with_networkx(algorithm):
    sizes = [0, 1, 2, 3, 9, 20] + ([35, 64, 65] if algorithm in SEARCHES else [])
    for seed, (size, density) in enumerate(itertools.product(sizes, (0, 0.1, 0.5, 0.75, 1))):
        graph = random_graph(size, density, seed)
        clique = max_clique(graph, algorithm=algorithm)
        assert is_clique(graph, clique)
        assert len(clique.vertices) == clique.upper_bound == clique_number(graph)
        assert not clique.timed_out


@pytest.mark.parametrize("algorithm", SEARCHES)
def test_a_step_budget_leaves_a_clique_and_a_true_bound_that_only_tightens(algorithm):
    for seed in range(5):
        graph = random_graph(45, 0.6, seed)
        whole = max_clique(graph, algorithm=algorithm)
        bound = len(graph)
        for steps in np.linspace(0, whole.steps, 40).astype(int):
            cut = max_clique(graph, algorithm=algorithm, step_budget=steps)
            assert is_clique(graph, cut) and cut.steps == steps and not cut.timed_out
            assert 1 <= len(cut.vertices) <= whole.upper_bound <= cut.upper_bound <= bound
            bound = cut.upper_bound
        assert cut.optimal


@pytest.mark.parametrize("algorithm", PROGRAMS)
@pytest.mark.parametrize("nodes", [0, 1])
def test_a_node_budget_leaves_a_clique_and_a_true_bound(algorithm, nodes):
    graph = random_graph(40, 0.6)
    cut = max_clique(graph, algorithm=algorithm, step_budget=nodes)
    assert is_clique(graph, cut) and cut.steps <= nodes and not cut.timed_out
    assert 1 <= len(cut.vertices) <= clique_number(graph) <= cut.upper_bound


@pytest.mark.parametrize("algorithm", SEARCHES + PROGRAMS)
@pytest.mark.parametrize(("size", "seconds"), [(1000, 0), (1000, 0.1), (180, 0.02)])
def test_the_clock_leaves_a_clique_and_a_true_bound(algorithm, size, seconds):
    graph = random_graph(size, 0.9)
    cut = max_clique(graph, time_budget=seconds, algorithm=algorithm)
    assert is_clique(graph, cut) and cut.timed_out and not cut.optimal
    assert cut.upper_bound >= len(max_clique(graph, step_budget=100).vertices)


@pytest.mark.parametrize("algorithm", SEARCHES + PROGRAMS)
def test_ctrl_c_ends_a_search_while_other_threads_run(algorithm):
    graph = random_graph(600, 0.9)
    timer = threading.Timer(0.1, signal.pthread_kill, (threading.main_thread().ident, signal.SIGINT))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            max_clique(graph, time_budget=60, algorithm=algorithm)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("algorithm", SEARCHES)
def test_a_complete_graph_needs_no_deep_stack(algorithm):
    graph, found = random_graph(900, 1), []
    before = threading.stack_size(128 * 1024)  # 146 bytes a level
    try:
        thread = threading.Thread(target=lambda: found.append(max_clique(graph, algorithm=algorithm)))
        thread.start()
    finally:
        threading.stack_size(before)
    thread.join()
    assert len(found[0].vertices) == 900


def test_a_mip_gives_the_same_answer_in_a_child_process(monkeypatch):
    graph = random_graph(25, 0.5)
    here = max_clique(graph, algorithm="mip-mvc")
    monkeypatch.setattr(mip, "SMALL_CONSTRAINTS", 0)
    there = max_clique(graph, algorithm="mip-mvc")
    assert there.optimal and there.vertices.tolist() == here.vertices.tolist()


def test_a_program_too_large_to_hold_is_refused():
    with pytest.raises(ValueError, match="inconsistent pairs"):
        max_clique(Graph.from_edges(6000, []), algorithm="mip-mc")


@pytest.mark.parametrize("algorithm", SEARCHES + PROGRAMS)
def test_finds_a_published_clique_number(data, algorithm):
    assert max_clique(read_dimacs(data / "dimacs/MANN_a9.clq.gz"), algorithm=algorithm).upper_bound == 16


@pytest.mark.parametrize("algorithm", ["mcq", "pmc-paper"])
def test_finds_the_clique_number_of_real_matches(data, algorithm):
    with np.load(data / "matches/buddha_1000.npz") as file:
        graph = consistency_graph(file["source"], file["target"], float(file["epsilon"]))
    clique = max_clique(graph, algorithm=algorithm)
    assert is_clique(graph, clique) and len(clique.vertices) == clique.upper_bound == 43

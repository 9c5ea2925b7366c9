"""A search that is cut, by steps, the clock or Ctrl-C, still tells the truth."""

import os
import signal
import threading

import numpy as np
import pytest
from support.cliques import is_clique, random_adjacency

import pmc_registration as pmc
from pmc_registration.clique.solve import tuned_pmc


@pytest.fixture(scope="module")
def hopeless():
    return pmc.Graph.from_adjacency(random_adjacency(np.random.default_rng(0), 1500, 0.9))


def test_bound_is_true_and_tightens_as_the_steps_grow():
    rng = np.random.default_rng(1)
    for _ in range(8):
        graph = pmc.Graph.from_adjacency(random_adjacency(rng, 110, rng.uniform(0.6, 0.85)))
        whole = tuned_pmc(graph, np.inf, None, 1, ["local_search"])
        cuts = [tuned_pmc(graph, np.inf, whole.steps * k // 10, 1, ["local_search"]) for k in range(11)]
        bounds = [cut.upper_bound for cut in cuts]
        assert bounds == sorted(bounds, reverse=True)
        assert bounds[0] > bounds[-1] == whole.upper_bound
        assert all(is_clique(graph.adjacency(), cut.vertices) and not cut.timed_out for cut in cuts)


@pytest.mark.parametrize("steps", [0, 1, 50, 700])
def test_a_step_budget_replays_on_every_thread_count(steps):
    graph = pmc.Graph.from_adjacency(random_adjacency(np.random.default_rng(2), 250, 0.8))
    cuts = [tuned_pmc(graph, np.inf, steps, threads, ["local_search"]) for threads in (1, 2, 5, 2)]
    assert len({(tuple(cut.vertices), cut.upper_bound, cut.steps) for cut in cuts}) == 1
    assert cuts[0].steps == steps


@pytest.mark.parametrize("threads", [1, 2])
def test_a_cut_at_any_time_gives_a_clique_and_a_true_bound(threads):
    rng = np.random.default_rng(3)
    adjacency = random_adjacency(rng, 2000, 0.25)
    hidden = rng.choice(2000, 16, replace=False)
    adjacency[np.ix_(hidden, hidden)] = ~np.eye(16, dtype=bool)
    graph = pmc.Graph.from_adjacency(adjacency)
    for budget in [0, *np.geomspace(1e-5, 0.03, 25)]:
        cut = pmc.max_clique(graph, time_budget=budget, threads=threads)
        assert len(cut.vertices) >= 1
        assert is_clique(adjacency, cut.vertices)
        assert cut.upper_bound >= 16
        assert cut.timed_out != cut.optimal


def test_the_clock_ends_a_hopeless_search(hopeless):
    cut = pmc.max_clique(hopeless, time_budget=0.05, threads=2)
    assert cut.timed_out
    assert not cut.optimal


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_a_search(hopeless, threads):
    """The timer is a Python thread, so this also shows that the search leaves the GIL free."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt) as stopped:
            pmc.max_clique(hopeless, threads=threads)
    finally:
        timer.join()
        signal.signal(signal.SIGINT, before)
    assert stopped.traceback[-1].name == "tuned_pmc"

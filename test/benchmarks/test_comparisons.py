"""The benchmarks' own arithmetic, and their fairness to peers."""

import networkx
import pytest

from benchmarks.clique import solvers
from benchmarks.clique.solvers import Peer, Run, agreed_size, time_peers
from benchmarks.clique.speed import ratios
from benchmarks.registration.report import recall_table
from benchmarks.registration.selection import greedy_clique, max_core
from pmc_registration import Graph

PATH = Graph.from_edges(3, [(0, 1), (1, 2)])


def test_a_peer_gets_the_graph_and_is_timed_by_its_own_clock():
    peer = Peer.parse("""lines=awk '/^e [12] [23]$/ {n++} END {print "size=" n, "seconds=0.25"}' {graph}""")
    assert time_peers([peer], PATH, 60) == {"lines": Run(0.25, True, 2)}


def test_a_peer_without_a_clock_is_marked_as_timed_with_its_reading():
    assert str(time_peers([Peer.parse("silent=cat")], PATH, 60)["silent"]).endswith("*")


def test_a_peer_is_ended_at_the_time_out(monkeypatch, tmp_path):
    monkeypatch.setattr(solvers, "READING_ALLOWANCE", 0)
    assert Peer.parse("slow=sh -c 'sleep 600; true'").run(tmp_path, 0.05) == Run(0.05, False)


def test_a_wrong_answer_ends_the_benchmark():
    with pytest.raises(SystemExit, match="disagree"):
        agreed_size("path", {"ours": Run(1, True, 2), "peer": Run(1, True, 3)}, None)


def test_a_ratio_is_a_geometric_mean_in_which_a_time_out_counts_as_its_length():
    text = ratios(
        [Run(2, True), Run(16, False), Run(16, False)], [Run(1, True), Run(2, True), Run(16, False)]
    )
    assert text == "4.00x faster (geometric mean of 2), least 2.00x; timed out: 2 against our 1"


@pytest.mark.parametrize("seed", range(5))
def test_the_core_and_the_greedy_clique_are_what_networkx_says(seed):
    graph = networkx.gnp_random_graph(60, 0.15, seed)
    adjacency = networkx.to_numpy_array(graph, dtype=bool)
    assert max_core(adjacency).tolist() == sorted(networkx.k_core(graph))
    assert sorted(greedy_clique(adjacency)) in [sorted(clique) for clique in networkx.find_cliques(graph)]


def test_a_false_accept_is_any_accepted_pose_that_is_not_right():
    verdicts = [(1, 1, 1), (1, 1, 0), (1, 0, 1), (1, 0, 0), (0, 0, 1), (0, 0, 0)]
    same = {"method": "m", "degrees": 0.5, "metres": 0.25, "seconds": 0.1}
    records = [same | dict(zip(("related", "right", "accepted"), row, strict=True)) for row in verdicts]
    assert (
        "| m | 4 | 2 | 2 (50%) | 1 (25%) | 2 | 1 | 0.5 | 0.25 | 100 | 100 |"
        in recall_table("lidar", records).lines
    )

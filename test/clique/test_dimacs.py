import csv
import gzip
import random
import re

import pytest

from pmc_registration import read_dimacs

TRIANGLE_AND_TAIL = b"c a comment\np edge 5 4\ne 1 2\ne 2 3\ne 3 1\ne 4 3\n"
EDGES = [[0, 1], [0, 2], [1, 2], [2, 3]]


@pytest.fixture
def read(tmp_path):
    def write_and_read(content):
        (tmp_path / "graph.clq").write_bytes(content)
        return read_dimacs(tmp_path / "graph.clq")

    return write_and_read


@pytest.mark.parametrize(
    "content",
    [
        TRIANGLE_AND_TAIL,
        gzip.compress(TRIANGLE_AND_TAIL),
        TRIANGLE_AND_TAIL.rstrip(),
        TRIANGLE_AND_TAIL.replace(b"\n", b"\r\n\r\n"),
        TRIANGLE_AND_TAIL.replace(b"\n", b"\r"),
        TRIANGLE_AND_TAIL.replace(b" ", b" \t "),
        TRIANGLE_AND_TAIL.replace(b"edge", b"col"),
        TRIANGLE_AND_TAIL.replace(b"comment", b"caf\xe9"),
        b"\xef\xbb\xbf" + TRIANGLE_AND_TAIL,
        TRIANGLE_AND_TAIL.decode().encode("utf-16"),
        TRIANGLE_AND_TAIL + b"n 1 7\nc\n",
        TRIANGLE_AND_TAIL + b"e 2 1\ne 3 2\ne 1 3\ne 3 4\n",
        TRIANGLE_AND_TAIL.replace(b"5 4", b"5 6") + b"e 2 1\ne 5 5\n",
    ],
    ids="plain gzip unended crlf cr tabs col latin1 bom utf16 weights both_ways repeat_and_loop".split(),  # noqa: SIM905
)
def test_reads_the_same_graph_however_it_is_written(read, content):
    graph = read(content)
    assert len(graph) == 5
    assert sorted(graph.edges().tolist()) == EDGES


@pytest.mark.parametrize("vertices", [0, 3])
def test_reads_a_graph_without_edges(read, vertices):
    graph = read(b"p edge %d 0\n" % vertices)
    assert (len(graph), graph.edge_count) == (vertices, 0)


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        (b"", 1, "ends without"),
        (b"c\ne 1 2\n", 2, "comes before"),
        (b"c\np edge 3\n", 2, "p edge VERTICES EDGES"),
        (b"p cnf 3 1\n", 1, "p edge VERTICES EDGES"),
        (b"p edge -3 1\n", 1, "p edge VERTICES EDGES"),
        (b"p edge 3 1\np edge 3 1\n", 2, "second"),
        (b"p edge 3 1\n\ne 1 x\n", 3, "e VERTEX VERTEX"),
        (b"p edge 3 1\ne 1\n", 2, "e VERTEX VERTEX"),
        (b"p edge 3 1\ne 1 2 3\n", 2, "e VERTEX VERTEX"),
        (b"p edge 3 1\ne 1 2.5\n", 2, "e VERTEX VERTEX"),
        (b"p edge 3 1\ne 0 1\n", 2, "vertices 1 to 3"),
        (b"p edge 3 1\ne 1 4294967298\n", 2, "vertices 1 to 3"),
        (b"c\np edge 3 3\ne 1 2\n", 2, "cut short"),
        (b"p edge 3 2\ne 1 2\n", 1, "twice"),
        (b"p edge 3 1\ne 1 2\ne 1 3\n", 1, "lists 2"),
        (b"p edge 3 1\n" + b"e 1 2\n" * 9, 4, "more edges"),
        (b"p edge 1000000000000 1\n", 1, "limit"),
        (b"p edge 10 1000000000000\n", 1, "cannot have"),
        (gzip.compress(b"c\n" + bytes(10**7)), 2, "characters long"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_malformed_file_names_its_line(read, content, line, cause):
    with pytest.raises(ValueError, match=rf"graph\.clq, line {line}: .*{cause}"):
        read(content)


def test_a_gzip_file_cut_anywhere_is_refused(read):
    packed = gzip.compress(TRIANGLE_AND_TAIL)
    for length in range(2, len(packed)):
        with pytest.raises(ValueError, match="gzip"):
            read(packed[:length])


def test_a_damaged_file_is_read_or_refused_with_its_line(read):
    rng = random.Random(0)
    refused = 0
    for _ in range(600):
        content = bytearray(rng.choice([TRIANGLE_AND_TAIL, gzip.compress(TRIANGLE_AND_TAIL, mtime=0)]))
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(content))
            content[at : at + rng.randint(0, 2)] = rng.choices(b"0123 \ncep-\x00\xff", k=rng.randint(0, 2))
        try:
            assert read(content).edge_count in range(3, 6)
        except ValueError as error:
            assert re.search(r"graph\.clq, line \d+: ", str(error))
            refused += 1
    assert 0 < refused < 600


def test_the_published_graphs_have_their_listed_sizes(data):
    with open(data / "dimacs/dimacs.tsv") as table:
        rows = list(csv.DictReader(table, delimiter="\t"))[::3]
    graphs = [read_dimacs(data / f"dimacs/{row['name']}.clq.gz") for row in rows]
    assert [(len(g), g.edge_count) for g in graphs] == [(int(r["vertices"]), int(r["edges"])) for r in rows]

"""Graphs in the text format of the second DIMACS challenge: `p edge N M`, then a line `e U V` an edge."""

import gzip
import io
import os
import re
import zlib
from array import array

import numpy as np

from ..config.encoding import wide_encoding
from .graph import MAX_VERTICES, Graph

# Characters. Far above any real comment, and keeps a file that has no line breaks out of memory.
LONGEST_LINE = 1 << 16
GZIP_MAGIC = b"\x1f\x8b"
PROBLEM_LINE = re.compile(r"\s*p\s+(?:edges?|col|clq)\s+([0-9]{1,30})\s+([0-9]{1,30})\s*")
EDGE_LINE = re.compile(r"\s*e\s+([0-9]{1,30})\s+([0-9]{1,30})\s*")
# Blank, a comment, or a vertex's weight.
SKIPPED_LINE = re.compile(r"\s*(?:c.*\n?|n\s+[0-9]+\s+\S+\s*)?")


def read_dimacs(path: str | os.PathLike[str]) -> Graph:
    """Reads a .clq or .col file, plain or gzipped. The file's vertex 1 is the graph's vertex 0.

    Comments, vertex weights (`n` lines) and loops are skipped, and an edge may be listed both ways.
    Anything else amiss, a file cut short included, is a ValueError that names the line.
    """
    parser = _Parser()
    with open(os.fspath(path), "rb") as file:
        head = file.peek(512)
        stream = gzip.GzipFile(fileobj=file) if head[:2] == GZIP_MAGIC else file
        wide = wide_encoding(head) if stream is file else None
        text = io.TextIOWrapper(stream, encoding=wide or "utf-8-sig", errors="replace")
        try:
            while line := text.readline(LONGEST_LINE):
                parser.read(line)
            return parser.finish()
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            problem = f"the gzip data is damaged or cut short ({error})"
        except _Malformed as error:
            problem = str(error)
    raise ValueError(f"{os.fspath(path)}, line {parser.line}: {problem}")


class _Malformed(Exception):
    """What is wrong with the line at which the parser stands."""


class _Parser:
    def __init__(self) -> None:
        self.line = 1
        self.problem_line = 0
        self.vertices = 0
        self.promised = 0
        self.listed = 0
        self.ends = array("i")

    def read(self, line: str) -> None:
        if len(line) >= LONGEST_LINE:
            raise _Malformed(f"is over {LONGEST_LINE} characters long, so this is no DIMACS text")
        if found := EDGE_LINE.fullmatch(line):
            self._add_edge(int(found[1]), int(found[2]))
        elif found := PROBLEM_LINE.fullmatch(line):
            self._set_size(int(found[1]), int(found[2]))
        elif not SKIPPED_LINE.fullmatch(line):
            wanted = "e VERTEX VERTEX" if self.problem_line else "p edge VERTICES EDGES"
            raise _Malformed(f"expected '{wanted}' or a comment, not {line.strip()[:40]!r}")
        self.line += 1

    def finish(self) -> Graph:
        if not self.problem_line:
            raise _Malformed("the file ends without a line 'p edge VERTICES EDGES'")
        self.line = self.problem_line
        mismatch = f"promises {self.promised} edges, but the file lists {self.listed}"
        if self.listed < self.promised:
            twice = ", or this line counts each edge twice" if 2 * self.listed == self.promised else ""
            raise _Malformed(f"{mismatch}: it is cut short{twice}")
        graph = Graph.from_edges(self.vertices, np.array(self.ends).reshape(-1, 2) - 1)
        if self.promised not in (self.listed, graph.edge_count):
            raise _Malformed(mismatch)
        return graph

    def _set_size(self, vertices: int, edges: int) -> None:
        if self.problem_line:
            raise _Malformed(f"a second 'p' line; the first is line {self.problem_line}")
        if vertices > MAX_VERTICES:
            raise _Malformed(f"{vertices} vertices are more than the solver's limit of {MAX_VERTICES}")
        if edges > vertices**2:
            raise _Malformed(f"{vertices} vertices cannot have {edges} edges")
        self.problem_line, self.vertices, self.promised = self.line, vertices, edges

    def _add_edge(self, u: int, v: int) -> None:
        if not self.problem_line:
            raise _Malformed("an edge comes before the line 'p edge VERTICES EDGES'")
        if not (1 <= u <= self.vertices and 1 <= v <= self.vertices):
            raise _Malformed(f"the edge {u} {v} leaves the vertices 1 to {self.vertices}")
        self.listed += 1
        if self.listed > 2 * self.promised:
            raise _Malformed(f"more edges than the {self.promised} that line {self.problem_line} promises")
        self.ends.extend((u, v))

"""The graphs on which solvers are compared: the match sets with their variants, and DIMACS."""

import csv
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

import pmc_registration as pmc

MATCH_SETS = ("paper", "fpfh")
VARIANTS = ("original", "shuffled", "thinned", "narrow", "wide")
THINNED_SHARE = 0.8
EPSILON_FACTORS = {"narrow": 0.8, "wide": 1.15}


@dataclass(frozen=True)
class MatchInstance:
    name: str
    source: np.ndarray
    target: np.ndarray
    epsilon: float
    truth: np.ndarray
    omega: int | None
    """The clique number, where it is known."""

    def __len__(self) -> int:
        return len(self.source)

    def graph(self) -> pmc.Graph:
        return pmc.consistency_graph(self.source, self.target, self.epsilon)

    def variant(self, kind: str) -> "MatchInstance":
        """The same problem disturbed, to show that a gain rests on neither the order, the size nor ε."""
        if kind == "original":
            return self
        if kind in EPSILON_FACTORS:
            return replace(self, epsilon=self.epsilon * EPSILON_FACTORS[kind], omega=None)
        rows = np.random.default_rng(0).permutation(len(self))
        if kind == "thinned":
            rows = np.sort(rows[: round(THINNED_SHARE * len(self))])
        omega = self.omega if kind == "shuffled" else None
        return replace(self, source=self.source[rows], target=self.target[rows], omega=omega)


@dataclass(frozen=True)
class DimacsInstance:
    name: str
    path: Path
    omega: int

    def graph(self) -> pmc.Graph:
        return pmc.read_dimacs(self.path)


def match_instances(data: Path, match_set: str, containing: str = "") -> list[MatchInstance]:
    instances = []
    for row in _rows(data / "matches/matches.tsv", containing):
        if row["set"] == match_set:
            with np.load(data / f"matches/{row['name']}.npz") as file:
                x, y = file["source"].astype(np.float64), file["target"].astype(np.float64)
                instances.append(
                    MatchInstance(row["name"], x, y, float(file["epsilon"]), file["T"], int(row["omega"]))
                )
    return instances


def dimacs_instances(data: Path, containing: str = "") -> list[DimacsInstance]:
    rows = _rows(data / "dimacs/dimacs.tsv", containing)
    return [
        DimacsInstance(row["name"], data / f"dimacs/{row['name']}.clq.gz", int(row["omega"])) for row in rows
    ]


def planted_matches(count: int, inlier_share: float, noise: float) -> tuple[np.ndarray, np.ndarray]:
    """Seeded matches in a cube of side 100: a share moved rigidly, with noise, and the rest at random."""
    rng = np.random.default_rng(0)
    x, y = rng.uniform(-50, 50, (2, count, 3))
    inliers = rng.permutation(count)[: round(inlier_share * count)]
    y[inliers] = x[inliers][:, [1, 2, 0]] + rng.normal(0, noise, (len(inliers), 3))
    return x, y


def _rows(table: Path, containing: str) -> list[dict[str, str]]:
    with open(table, newline="") as file:
        return [row for row in csv.DictReader(file, delimiter="\t") if containing in row["name"]]

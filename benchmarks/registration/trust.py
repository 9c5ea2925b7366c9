"""How often `register` is right and accepted where places repeat, and on pairs that it must refuse."""

import argparse
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

import pmc_registration as pmc
from pmc_registration.geometry.poses import make_pose
from scenarios import suites
from scenarios.pairs import Pair, data_folder, load_pairs, prepared
from scenarios.places import PLACES

from ..markdown import Table
from ..workers import each

ROW = 3.1  # m between the orchard's rows


@dataclass(frozen=True)
class Trial:
    right: bool
    accepted: bool
    listed: bool
    """The pose or one of its alternatives is right."""
    confidence: float


def _registered(pair: Pair, **hints: object) -> pmc.Registration:
    return pmc.register(pair.source(), prepared(pair.target), time_budget=None, threads=1, **hints)


def trial(pair: Pair, **hints: object) -> Trial:
    result = _registered(pair, **hints)
    right = pair.is_right(result.transform)
    listed = right or any(pair.is_right(other.transform) for other in result.alternatives)
    return Trial(right, result.accepted, listed, result.confidence)


def with_a_wrong_prior(pair: Pair) -> Trial:
    """The prior is tight, and lies on the best alias of the true pose."""
    result = _registered(pair)
    poses = [result.transform, *(other.transform for other in result.alternatives)]
    alias = next(
        (pose for pose in poses if pair.error(pose)[1] > 1 and pair.error(pose)[0] < 5),
        make_pose(np.eye(3), [0, ROW, 0]) @ pair.truth,
    )
    return trial(pair, prior=alias, prior_covariance=np.diag([0.3, 0.3, 0.3, 0.03, 0.03, 0.03]) ** 2)


def places(seeds: range, changed: bool = False) -> Iterator[Pair]:
    return (pair for name in PLACES for seed in seeds for pair in suites.scans(name, seed, 12, 12, changed))


def maps(seeds: range) -> Iterator[Pair]:
    return (
        pair
        for name in ("warehouse", "car_park", "hotel")
        for seed in seeds
        for pair in suites.in_map(name, seed, 18)
    )


def aliases(seeds: range) -> Iterator[Pair]:
    yield from (
        pair
        for pair in load_pairs(data_folder(), "field_pairs.csv")
        if pair.group == "orchard_submap" and pair.truth is not None
    )
    yield from (
        pair
        for name in ("warehouse", "car_park", "hotel")
        for seed in seeds
        for pair in suites.scans(name, seed, 6, 0)
    )


PARTS: dict[str, Callable[[range], Iterator[Pair]]] = {
    "places": places,
    "changed": partial(places, changed=True),
    "sectors": lambda seeds: (pair for name in PLACES for k in seeds for pair in suites.sectors(name, k, 24)),
    "floors": lambda seeds: (
        pair for name in ("warehouse", "car_park") for k in seeds for pair in suites.floors(name, k, 36)
    ),
    "maps": maps,
    "beams": lambda _: suites.thinned_beams(data_folder()),
    "wrong-prior": aliases,
    "strangers": lambda seeds: suites.strangers(data_folder(), seeds.start),
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.registration.trust", description=__doc__)
    parser.add_argument("parts", nargs="+", choices=PARTS)
    parser.add_argument("--seeds", type=int, default=1, help="how many, from 0 on")
    parser.add_argument(
        "--cache", type=Path, default=Path("out/trust"), help="empty it when the code changes"
    )
    options = parser.parse_args()
    for part in options.parts:
        pairs = list(PARTS[part](range(options.seeds)))
        work = with_a_wrong_prior if part == "wrong-prior" else trial
        groups = defaultdict(list)
        for pair, found in zip(
            pairs, each(work, pairs, options.cache / f"{part}-{options.seeds}"), strict=True
        ):
            groups[f"{pair.group}: {pair.kind}"].append(found)
        table = Table(
            part, ["pairs", "count", "right", "listed", "right and accepted", "false accepts", "surest wrong"]
        )
        for name, trials in groups.items():
            right, accepted, listed = (
                np.array([getattr(one, key) for one in trials]) for key in ("right", "accepted", "listed")
            )
            surest = max((one.confidence for one in trials if not one.right), default=None)
            table.row(
                name,
                len(trials),
                right.sum(),
                listed.sum(),
                (right & accepted).sum(),
                (accepted & ~right).sum(),
                surest,
            )


if __name__ == "__main__":
    main()

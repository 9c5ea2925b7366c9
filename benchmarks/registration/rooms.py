"""3DMatch and 3DLoMatch by the published protocol, and the pairs of the same rooms that hardly overlap."""

import argparse
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import pmc_registration as pmc
from pmc_registration.geometry.poses import Array
from scenarios.pairs import Pair
from scenarios.rooms import FITTED_ROOMS, PROTOCOLS, listed_pairs, pair_of, room_names, unlisted_pairs

from ..markdown import Table
from ..workers import each

UNLISTED = "unlisted"


def registered(pair: Pair) -> tuple[Array, bool, float]:
    clouds, began = pair.clouds(), time.perf_counter()
    result = pmc.register(*clouds, threads=1)
    return result.transform, result.accepted, time.perf_counter() - began


def outcomes(room: str, protocol: str, every: int) -> np.ndarray:
    """For each pair: right by the protocol, accepted and right, accepted though far off, and seconds."""
    if protocol == UNLISTED:
        pairs = list(unlisted_pairs(room))[::every]
        tests = [pair.is_right for pair in pairs]
    else:
        listed = listed_pairs(room, protocol)[::every]
        pairs = [pair_of(room, protocol, one.source, one.target, one.truth) for one in listed]
        tests = [one.is_right for one in listed]
    with TemporaryDirectory() as folder:
        results = each(registered, pairs, Path(folder) / "Registering")
    return np.array(
        [
            (test(pose), accepted and test(pose), accepted and not (test(pose) or pair.is_right(pose)), took)
            for pair, test, (pose, accepted, took) in zip(pairs, tests, results, strict=True)
        ]
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.registration.rooms", description=__doc__)
    parser.add_argument("--protocols", nargs="+", choices=(*PROTOCOLS, UNLISTED), default=PROTOCOLS)
    parser.add_argument("--every", type=int, default=1, metavar="N", help="only every Nth pair")
    options = parser.parse_args()
    for protocol in options.protocols:
        table = Table(
            protocol, ["room", "pairs", "right, %", "and accepted, %", "false accepts", "median ms"]
        )
        found = {}
        for room in room_names():
            found[room] = some = outcomes(room, protocol, options.every)
            _row(table, room if room in FITTED_ROOMS else f"{room}, never fitted", [some])
        _row(table, "mean over the rooms, as published", list(found.values()))
        _row(table, "mean over the pairs", [np.vstack(list(found.values()))])


def _row(table: Table, name: str, rooms: list[np.ndarray]) -> None:
    shares, pairs = np.mean([room[:, :2].mean(axis=0) for room in rooms], axis=0), np.vstack(rooms)
    counts = int(pairs[:, 2].sum()), round(1e3 * np.median(pairs[:, 3]))
    table.row(name, len(pairs), *(f"{100 * share:.1f}" for share in shares), *counts)


if __name__ == "__main__":
    main()

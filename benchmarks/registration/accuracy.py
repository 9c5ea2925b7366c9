"""Us, KISS-Matcher and Open3D on the same pairs, and what the exact clique is worth."""

import argparse
import json
import time
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from pmc_registration.cli.terminal import note, progress
from scenarios.pairs import RIGHT_WITHIN, Pair, data_folder, load_pairs
from scenarios.places import PLACES
from scenarios.suites import full_resolution_scans, scans

from .methods import PEERS, SETTLE, Outcome, ours, use_two_cores, with_icp
from .report import OURS, report
from .selection import judge_selections

VERSION = 1  # of the records in registration.jsonl
SELECTIONS = "selections"
METHODS = (OURS, *PEERS, SELECTIONS)
SUITES = {
    "pairs": load_pairs,
    "field": partial(load_pairs, table="field_pairs.csv"),
    "places": lambda _: [pair for name in PLACES for pair in scans(name, 0, 12, 12)],
}


def judged(pair: Pair, method: str, outcome: Outcome) -> dict:
    posed = pair.truth is not None and bool(np.isfinite(outcome.transform).all())
    degrees, metres = pair.error(outcome.transform) if posed else (None, None)
    return {
        "method": method,
        "accepted": bool(outcome.accepted),
        "right": posed and pair.is_right(outcome.transform),
        "degrees": degrees,
        "metres": metres,
        "seconds": outcome.seconds,
    }


def run_pair(pair: Pair, methods: list[str]) -> Iterator[dict]:
    clouds = pair.clouds()
    if OURS in methods or (SELECTIONS in methods and pair.truth is not None):
        time.sleep(SETTLE)
        outcome, result = ours(*clouds)
        yield judged(pair, OURS, outcome) | {
            "reason": result.reason.code,
            "confidence": float(result.confidence),
        }
        if SELECTIONS in methods:
            yield from judge_selections(pair)
    for name in filter(PEERS.get, methods):
        time.sleep(SETTLE)
        bare = PEERS[name](pair, *clouds)
        yield judged(pair, name, bare)
        yield judged(pair, f"{name} + ICP", with_icp(pair, *clouds, bare))


def facts(row: int, pair: Pair, full_scans: set[Path]) -> dict:
    return {
        "version": VERSION,
        "row": row,
        "family": pair.family if pair.paths else pair.group,
        "group": pair.group,
        "related": pair.truth is not None,
        "overlap": pair.overlap,
        "distance": None if pair.truth is None else float(np.linalg.norm(pair.truth[:3, 3])),
        "full_resolution": bool(pair.paths) and set(pair.paths) <= full_scans,
    }


def run(options: argparse.Namespace, path: Path) -> None:
    data = data_folder()
    rows = enumerate(SUITES[options.suite](data))
    pairs = [
        (row, pair) for row, pair in rows if pair.family in options.families and options.group in pair.group
    ]
    pairs, full_scans = pairs[options.first :: options.every], full_resolution_scans(data)
    if not pairs:
        raise SystemExit("No pair is selected.")
    use_two_cores()
    list(run_pair(pairs[0][1], options.methods))  # not counted: it loads the libraries
    with path.open("w") as file:
        try:
            for row, pair in progress(pairs, "Registering", len(pairs)):
                records = [
                    facts(row, pair, full_scans) | record for record in run_pair(pair, options.methods)
                ]
                file.writelines(json.dumps(record) + "\n" for record in records)
                file.flush()
        except KeyboardInterrupt:
            note("Interrupted: what follows is of the rows so far.")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.registration.accuracy", description=__doc__)
    parser.add_argument("--suite", choices=SUITES, default="pairs")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--families", nargs="+", choices=RIGHT_WITHIN, default=list(RIGHT_WITHIN))
    parser.add_argument("--group", default="", metavar="TEXT", help="only groups with this in their name")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="only every Nth row")
    parser.add_argument("--first", type=int, default=0, metavar="N", help="begin at the Nth selected row")
    parser.add_argument(
        "--out", type=Path, default=Path("out"), help="folder for registration.{jsonl,md,png}"
    )
    parser.add_argument(
        "--report",
        nargs="+",
        type=Path,
        metavar="JSONL",
        help="run nothing, and report on these rows; later ones win",
    )
    options = parser.parse_args()
    if options.every < 1:
        parser.error("--every must be at least 1")
    options.out.mkdir(parents=True, exist_ok=True)
    paths = options.report or [options.out / "registration.jsonl"]
    if not options.report:
        if set(options.methods) & set(PEERS) and not all(map(find_spec, ("kiss_matcher", "small_gicp"))):
            parser.error("the peers are missing: pip install -r benchmarks/requirements.txt")
        run(options, paths[0])
    records = [json.loads(line) for path in paths for line in path.read_text().splitlines()]
    if not records or any(record.get("version") != VERSION for record in records):
        raise SystemExit(f"There are no records, or not all are of version {VERSION}.")
    latest = {(record["row"], record.get("method"), record.get("selection")): record for record in records}
    report(list(latest.values()), options.out)


if __name__ == "__main__":
    main()

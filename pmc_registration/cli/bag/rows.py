"""A pair's result as a row, on the terminal and in a file."""

import csv
import json
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from ...io.bags.replay import Outcome
from ..summary import record
from ..terminal import print_json, printable

Row = dict[str, Any]

POSE_COLUMNS = ["x", "y", "z", "qx", "qy", "qz", "qw"]
CSV_COLUMNS = ["source_stamp", "target_stamp", "source_frame", "target_frame", "accepted", "reason"]
CSV_COLUMNS += [*POSE_COLUMNS, "confidence", "overlap", "rmse", "inliers", "clique_size", "upper_bound"]
CSV_COLUMNS += ["optimal", "timed_out"]


def row_of(outcome: Outcome) -> Row:
    source, target = outcome.source, outcome.target
    clouds = {"source_stamp": source.stamp, "target_stamp": target.stamp}
    return clouds | {"source_frame": source.frame, "target_frame": target.frame} | record(outcome.result)


@contextmanager
def row_output(path: Path | None, as_json: bool, names_bags: bool = False) -> Iterator[Callable[[Row], None]]:
    """Takes each row to the file, if there is one, and else or as JSON to standard output."""
    with ExitStack() as stack:
        save = stack.enter_context(_file(path, names_bags)) if path else None

        def take(row: Row) -> None:
            if save:
                save(row)
            if as_json:
                print_json(row)
            elif not save:
                print(_line(row), flush=True)

        yield take


@contextmanager
def _file(path: Path, names_bags: bool) -> Iterator[Callable[[Row], object]]:
    """Each result reaches the file as one whole line, so even a kill keeps the results so far."""
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="", buffering=1) as file:
        if path.suffix.lower() == ".csv":
            columns = ["bag"] * names_bags + CSV_COLUMNS
            table = csv.DictWriter(file, columns, extrasaction="ignore", lineterminator="\n")
            table.writeheader()
            yield lambda row: table.writerow(_cells(row))
        else:
            yield lambda row: file.write(json.dumps(row) + "\n")


def _cells(row: Row) -> Row:
    """Names come from the bag. None may end its row, or pass for a formula in a spreadsheet."""
    texts = {name: printable(one) for name, one in row.items() if isinstance(one, str)}
    texts = {name: "'" * one.lstrip().startswith(tuple("=+-@")) + one for name, one in texts.items()}
    return row | texts | dict(zip(POSE_COLUMNS, row["translation"] + row["quaternion"], strict=True))


def _line(row: Row) -> str:
    pose = " ".join(f"{value:.4f}" for value in row["translation"] + row["quaternion"])
    verdict = f"accepted  {pose}" if row["accepted"] else f"refused   {row['reason'].partition(':')[0]}"
    bag = f"{printable(row['bag'])}  " if "bag" in row else ""
    return f"{bag}{row['source_stamp']:.3f} -> {row['target_stamp']:.3f}  {verdict}"

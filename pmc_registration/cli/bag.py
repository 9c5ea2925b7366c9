"""`pmc-registration bag`: what the node would have answered to a recording, without ROS."""

import csv
import json
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..config.node import PairingSettings
from ..config.registration import RegistrationSettings
from .hints import Gravity, Prior, PriorSigma, hints_from
from .options import Json, check_outputs, with_settings
from .terminal import INTERRUPTED, REFUSED, note, print_json, printable, progress

if TYPE_CHECKING:
    from ..io.bags.replay import Outcome, Replay

Row = dict[str, Any]

POSE_COLUMNS = ["x", "y", "z", "qx", "qy", "qz", "qw"]
CSV_COLUMNS = ["source_stamp", "target_stamp", "source_frame", "target_frame", "accepted", "reason"]
CSV_COLUMNS += [*POSE_COLUMNS, "confidence", "overlap", "rmse", "inliers", "clique_size", "upper_bound"]
CSV_COLUMNS += ["optimal", "timed_out"]
CAUSES_SHOWN = 5  # of broken messages; a damaged recording can give each its own


# No clock by default: a slow machine takes longer, and gives the same answers.
@with_settings(settings=RegistrationSettings(time_budget=None), pairing_settings=PairingSettings)
def bag(
    path: Annotated[
        Path, typer.Argument(metavar="BAG", help="A ROS 2 bag folder, .mcap or .db3, or a ROS 1 .bag.")
    ],
    *,
    settings: RegistrationSettings,
    pairing_settings: PairingSettings,
    source: Annotated[
        str | None, typer.Option(metavar="TOPIC", help="The clouds to move. Unset, the only cloud topic.")
    ] = None,
    target: Annotated[
        str | None,
        typer.Option(
            metavar="TOPIC", help="The clouds or the grid that stay. Unset, each source's previous scan."
        ),
    ] = None,
    map_file: Annotated[
        Path | None,
        typer.Option(
            "--map", metavar="CLOUD", help="A cloud file or a map YAML as the target, in the frame map."
        ),
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the results as .jsonl or .csv.")
    ] = None,
    output_bag: Annotated[
        Path | None,
        typer.Option(metavar="BAG", help="Write /tf, markers and clouds to a new folder or .mcap."),
    ] = None,
    calibrate: Annotated[
        bool, typer.Option("--calibrate", help="The two topics are sensors of one rig: pool all their pairs.")
    ] = False,
    prior: Prior = None,
    prior_sigma: PriorSigma = None,
    gravity: Gravity = None,
    as_json: Json = False,
) -> None:
    """Register the clouds in a bag, without ROS.

    They are paired as the node pairs them, and no pair is skipped. Ctrl-C keeps the results so far.
    """
    from ..calibration import Calibrator
    from ..io import read_cloud
    from ..io.bags import CLOUDS, TARGETS, Bag
    from ..io.bags.replay import Cloud, Replay
    from ..io.bags.writer import result_bag

    check_outputs([output, output_bag], [path.parent if path.name == "metadata.yaml" else path, map_file])
    if output_bag and path.resolve() == output_bag.resolve().parent:
        raise ValueError(f"{output_bag} lies inside the input bag, and would become part of it")
    _check_options(target, map_file, output, output_bag)
    hints = hints_from(prior, prior_sigma, gravity)
    if hints and calibrate:
        raise ValueError("--calibrate takes no --prior or --gravity")
    with ExitStack() as stack:
        recording = stack.enter_context(Bag(path))
        source = recording.choose(CLOUDS, source, "--source")
        target = recording.choose(TARGETS, target or source, "--target")
        if calibrate and (map_file or source == target):
            raise ValueError("--calibrate needs two sensors' topics, as --source and --target")
        fixed = Cloud("map", 0.0, settings, map_points=read_cloud(map_file)) if map_file else None
        pooled = Calibrator(**settings.keywords()).add if calibrate else None
        replay = Replay(
            source,
            fixed or target,
            settings,
            pairing_settings,
            pooled,
            recording.transforms(only_static=True),
            hints,
        )
        note(f"Registering {source} to {map_file or ('its previous scan' if source == target else target)}")
        stop = stack.enter_context(_stop_request())
        save = stack.enter_context(_result_file(output)) if output else None
        writer = stack.enter_context(result_bag(output_bag)) if output_bag else None
        total = sum(recording.topics[name].count for name in {source, target})
        messages = stack.enter_context(
            closing(progress(recording.messages({source, target}), "Clouds", total))
        )
        verdicts, last = [], None
        with suppress(KeyboardInterrupt):
            for outcome in replay.run(takewhile(lambda _: not stop.is_set(), messages)):
                if stop.is_set():  # what is flushed now might have found a better partner
                    break
                row, last = _row(outcome), outcome
                verdicts.append(outcome.result.accepted)
                if save:
                    save(row)
                if writer:
                    writer.add(outcome)
                if as_json:
                    print_json(row)
                elif not output:
                    print(_line(row), flush=True)
    _conclude(replay, verdicts, recording.problems)
    is_calibrated = calibrate and _report_calibration(last, as_json)
    if stop.is_set():
        note("Interrupted; the results so far are kept.")
        raise typer.Exit(INTERRUPTED)
    if calibrate and not is_calibrated:
        raise typer.Exit(REFUSED)


def _report_calibration(last: "Outcome | None", as_json: bool) -> bool:
    from ..calibration.lines import calibration_text

    if last is None or not last.result.accepted:
        note(f"No calibration: {last.result.reason if last else 'there were no pairs'}")
        return False
    for line in calibration_text(last.result, last.target.frame, last.source.frame).splitlines():
        note(line) if as_json else print(printable(line))
    return True


def _check_options(
    target: str | None, map_file: Path | None, output: Path | None, output_bag: Path | None
) -> None:
    if target and map_file:
        raise ValueError("--target and --map both name the target; give one")
    if output and output.suffix.lower() not in (".jsonl", ".ndjson", ".json", ".csv"):
        raise ValueError(f"{output}: results are saved as .jsonl or .csv; a bag is written by --output-bag")
    if output_bag and output_bag.exists():
        raise ValueError(f"{output_bag} exists, and no bag is overwritten; choose another name")
    if output_bag and output_bag.suffix.lower() in (".bag", ".db3"):
        raise ValueError(f"{output_bag}: the new bag is MCAP; name a folder or an .mcap file")


@contextmanager
def _stop_request() -> Iterator[threading.Event]:
    """The first Ctrl-C or SIGTERM only sets the event, so that no write is torn. The second interrupts."""
    stop = threading.Event()

    def ask(*_: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    earlier = {number: signal.signal(number, ask) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stop
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


@contextmanager
def _result_file(path: Path) -> Iterator[Callable[[Row], object]]:
    """Each result reaches the file as one whole line, so even a kill keeps the results so far."""
    with path.open("w", encoding="utf-8", newline="", buffering=1) as file:
        if path.suffix.lower() == ".csv":
            table = csv.DictWriter(file, CSV_COLUMNS, extrasaction="ignore", lineterminator="\n")
            table.writeheader()
            yield lambda row: table.writerow(
                row | dict(zip(POSE_COLUMNS, row["translation"] + row["quaternion"], strict=True))
            )
        else:
            yield lambda row: file.write(json.dumps(row) + "\n")


def _row(outcome: "Outcome") -> Row:
    from .summary import record

    source, target = outcome.source, outcome.target
    clouds = {"source_stamp": source.stamp, "target_stamp": target.stamp}
    return clouds | {"source_frame": source.frame, "target_frame": target.frame} | record(outcome.result)


def _line(row: Row) -> str:
    pose = " ".join(f"{value:.4f}" for value in row["translation"] + row["quaternion"])
    verdict = f"accepted  {pose}" if row["accepted"] else f"refused   {row['reason'].partition(':')[0]}"
    return f"{row['source_stamp']:.3f} -> {row['target_stamp']:.3f}  {verdict}"


def _conclude(replay: "Replay", verdicts: list[bool], problems: list[str]) -> None:
    from ..streams.messages import other_clock

    for problem in problems[:CAUSES_SHOWN]:
        note(f"warning: {problem}")
    for cause, count in replay.broken.most_common(CAUSES_SHOWN):
        note(f"warning: {count} broken {'message' if count == 1 else 'messages'} {cause}")
    if replay.pairer.unpaired:
        note(f"warning: {replay.pairer.unpaired} sources met no target; see --pairing and --stamp-tolerance")
    if (offset := replay.pairer.clock_offset) is not None:
        note(f"warning: {other_clock('the targets', offset, 'the sources')}")
    if replay.pairer.rewinds:
        note(f"warning: stamps jump back {replay.pairer.rewinds} times, and no pair spans a jump")
    if verdicts:
        note(f"Pairs: {len(verdicts)}, accepted: {sum(verdicts)}, refused: {len(verdicts) - sum(verdicts)}")
    else:
        note("warning: no two clouds made a pair")

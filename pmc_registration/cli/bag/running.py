"""One bag pair by pair, or many side by side, from the job to the exit status."""

from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from ...io.bags import Bag
from ...io.bags.writer import result_bag
from ..terminal import BAD_INPUT, INTERRUPTED, is_read, note, printable, progress, stoppable
from .fleet import cluster_at, in_order, on_a_cluster, on_this_machine
from .job import Job, Report, Run
from .rows import row_of, row_output


def run_one(job: Job, path: Path, output: Path | None, output_bag: Path | None, as_json: bool) -> int:
    with ExitStack() as stack:
        recording = stack.enter_context(Bag(path))
        run = Run(job, recording)
        note(run.title)
        stop = stack.enter_context(stoppable())
        take = stack.enter_context(row_output(output, as_json))
        writer = stack.enter_context(result_bag(output_bag)) if output_bag else None
        total = sum(recording.topics[name].count for name in run.topics)
        messages = stack.enter_context(closing(progress(recording.messages(run.topics), "Clouds", total)))
        with suppress(KeyboardInterrupt):
            for outcome in run.outcomes(messages, lambda: not stop.is_set()):
                if writer:
                    writer.add(outcome)
                take(row_of(outcome))
                if not (output or output_bag or is_read()):
                    return 0
    _tell(report := run.report(), as_json)
    if stop.is_set():
        note("Interrupted; the results so far are kept.")
    return INTERRUPTED if stop.is_set() else report.status


def run_many(
    job: Job, paths: Sequence[Path], scheduler: str | None, output: Path | None, as_json: bool
) -> int:
    """The status is that of the worst bag."""
    statuses, names_bags = [], len(paths) > 1
    with ExitStack() as stack:
        client = stack.enter_context(cluster_at(scheduler)) if scheduler else None
        stop = stack.enter_context(stoppable())
        take = stack.enter_context(row_output(output, as_json, names_bags))
        reports = on_a_cluster(client, job, paths, stop) if client else on_this_machine(job, paths, stop)
        stack.enter_context(closing(reports))
        for number, report in in_order(stack.enter_context(closing(progress(reports, "Bags", len(paths))))):
            name = str(paths[number])
            for row in report.rows:
                take({"bag": name} | row if names_bags else row)
            _tell(report, as_json, f"{name}: " * names_bags)
            statuses.append(report.status)
            if not (output or is_read()):
                break
    if stop.is_set():
        note(f"Interrupted; the results of {len(statuses)} of {len(paths)} bags are kept.")
        return INTERRUPTED
    note(f"Bags: {len(paths)}, failed: {statuses.count(BAD_INPUT)}")
    return max(statuses)


def _tell(report: Report, as_json: bool, prefix: str = "") -> None:
    for line in report.notes:
        note(prefix + line)
    heading = [prefix.strip()] if prefix and report.calibration else []
    for line in heading + report.calibration:
        note(line) if as_json else print(printable(line), flush=True)

"""The tables and the plot of the registration benchmark, from its records alone."""

from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path

import numpy as np

from ..markdown import Table, save, share

OURS = "pmc"
SPEED_PEER = "kiss-matcher"
OVERLAP_EDGES = (0.0, 0.2, 0.3, 0.4, 0.5, 0.7, 1.01)
DISTANCE_EDGES = (0.0, 5.0, 10.0, 15.0, 20.0, 30.0, 50.0)  # m
SPEED_SUBSETS = {
    "all LiDAR": lambda record: True,
    "KITTI": lambda record: record["group"].startswith("kitti"),
    "KITTI at full resolution": lambda record: (
        record["group"].startswith("kitti") and record["full_resolution"]
    ),
}
CONFIDENCE_BARS = (0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.85)


def grouped(records: Iterable[dict], key: str) -> dict[str, list[dict]]:
    groups: dict[str, list[dict]] = {}
    for record in records:
        if key in record:
            groups.setdefault(record[key], []).append(record)
    return groups


def percentile(records: list[dict], key: str, rank: float = 50, scale: float = 1.0) -> float | None:
    return scale * float(np.percentile([record[key] for record in records], rank)) if records else None


def share_with(records: list[dict], key: str) -> str:
    return share(sum(record[key] for record in records), len(records))


def recall_table(family: str, records: list[dict]) -> Table:
    columns = [
        "method",
        "true",
        "unrelated",
        "right",
        "right and accepted",
        "false accepts",
        "of them unrelated",
    ]
    table = Table(f"Registration: {family}", [*columns, "error (°)", "error (m)", "median (ms)", "95th (ms)"])
    for method, rows in grouped(records, "method").items():
        true = [row for row in rows if row["related"]]
        good = [row for row in true if row["right"] and row["accepted"]]
        false = [row for row in rows if row["accepted"] and not row["right"]]
        table.row(
            method,
            len(true),
            len(rows) - len(true),
            share_with(true, "right"),
            share(len(good), len(true)),
            len(false),
            sum(not row["related"] for row in false),
            percentile(good, "degrees"),
            percentile(good, "metres"),
            *(percentile(rows, "seconds", rank, 1e3) for rank in (50, 95)),
        )
    table.note("Errors are medians over the poses that are right and accepted. Times are over all rows.")
    return table


def risk_table(families: dict[str, list[dict]]) -> Table:
    """From one run at the default: the confidence is that of the attempt at which such a run stopped."""
    table = Table("Right and accepted / false accepts, by min_confidence", ["min_confidence", *families])
    for bar in CONFIDENCE_BARS:
        cells = []
        for records in families.values():
            ours = [row for row in records if row.get("method") == OURS]
            passed = [row["right"] for row in ours if row["confidence"] >= bar]
            cells.append(f"{share(sum(passed), sum(row['related'] for row in ours))} / {passed.count(False)}")
        table.row(bar, *cells)
    return table


def speed_table(lidar: dict[str, list[dict]]) -> Table:
    columns = ["rows", "count", "ours (ms)", "KISS-Matcher (ms)", "ratio of medians", "median of ratios"]
    table = Table("Speed against KISS-Matcher's own timers at 0.3 m, without ICP", columns)
    theirs = {record["row"]: record["seconds"] for record in lidar[SPEED_PEER]}
    for name, holds in SPEED_SUBSETS.items():
        rows = [row for row in lidar[OURS] if holds(row) and row["row"] in theirs]
        for label, chosen in ((name, rows), (f"{name}, true pairs", [row for row in rows if row["related"]])):
            if chosen:
                us, them = 1e3 * np.array([(row["seconds"], theirs[row["row"]]) for row in chosen]).T
                medians = np.median(us), np.median(them)
                table.row(label, len(chosen), *medians, medians[1] / medians[0], np.median(them / us))
    return table


def selection_table(records: list[dict]) -> Table:
    columns = [
        "family: inliers by",
        "pairs",
        "right by SVD",
        "right by a robust fit",
        "median size",
        "true share",
    ]
    table = Table(
        "Inliers from our own matches, with one hypothesis and no ICP",
        [*columns, "ran to its end"],
    )
    for family, of_family in grouped(records, "family").items():
        for name, rows in grouped(of_family, "selection").items():
            right = share_with(rows, "right_by_svd"), share_with(rows, "right")
            true_share = f"{np.mean([row['true_share'] for row in rows]):.0%}"
            table.row(
                f"{family}: {name}",
                len(rows),
                *right,
                percentile(rows, "size"),
                true_share,
                share_with(rows, "finished"),
            )
    table.note("The graph is the paper's equation 3 alone, without the pipeline's further rules for an edge.")
    return table


def recall_curve(rows: list[dict], key: str, edges: tuple[float, ...]) -> tuple[list[float], list[float]]:
    """Each bin that holds a pair, as its pairs' mean and the percentage of them that are right."""
    bins = [
        [row for row in rows if row["related"] and low <= row[key] < high] for low, high in pairwise(edges)
    ]
    bins = list(filter(None, bins))
    means = [[np.mean([row[name] for row in each]) for each in bins] for name in (key, "right")]
    return means[0], [100 * mean for mean in means[1]]


def plot(families: dict[str, list[dict]], path: Path) -> None:
    from matplotlib.figure import Figure

    panels = [(family, "overlap", "overlap", OVERLAP_EDGES) for family in families]
    if "lidar" in families:  # elsewhere the frames are not the sensors'
        panels.insert(0, ("lidar", "distance", "distance between the scans (m)", DISTANCE_EDGES))
    figure = Figure(figsize=(3.2 * len(panels) + 2.6, 3.6), layout="constrained")
    colours: dict[str, str] = {}
    for axes, (family, key, label, edges) in zip(
        figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True
    ):
        for method, rows in grouped(families[family], "method").items():
            bare = method.removesuffix(" + ICP")
            colour = "black" if method == OURS else colours.setdefault(bare, f"C{len(colours)}")
            dashes = ":" if method == bare != OURS else "-"
            axes.plot(
                *recall_curve(rows, key, edges),
                dashes,
                color=colour,
                marker=".",
                label=method,
                zorder=2 + (method == OURS),
            )
        axes.set(title=family, xlabel=label, ylim=(-3, 103))
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("right poses (%)")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right upper")
    figure.savefig(path, dpi=110)


def report(records: list[dict], folder: Path) -> None:
    families = grouped(records, "family")
    tables = [recall_table(family, rows) for family, rows in families.items()]
    lidar = grouped(families.get("lidar", []), "method")
    if OURS in lidar and SPEED_PEER in lidar:
        tables.append(speed_table(lidar))
    if OURS in grouped(records, "method"):
        tables.append(risk_table(families))
    if grouped(records, "selection"):
        tables.append(selection_table(records))
    save(tables, folder / "registration.md")
    plot(families, folder / "registration.png")

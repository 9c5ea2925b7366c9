"""`Localizer` on real robots' bags, beside a peer such as AMCL's filter.

A peer is a class, named as module:Class. It is made from a map YAML and the laser's 4x4 pose on the base, and
has `reset`, `set_pose` and `add` as a `Localizer` does. Its first pose may be a guess.
"""

import argparse
import pkgutil
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import pmc_registration as pmc
from pmc_registration.geometry.poses import Array, planar_pose, pose_error
from scenarios.drives import Drive
from scenarios.pairs import data_folder
from scenarios.robots import runs

from ..markdown import Table

RIGHT = 10.0, 0.5  # degrees and metres: a slow laser's scan is bent by several degrees in a turn
STARTS, PATIENCE = 6, 10.0  # and the metres driven from each, or half of a shorter run
PLACES = 12


def errors(localizer: Any, drive: Drive, rows: Any, hint: Array | None = None) -> Array:
    """Degrees and metres for each scan, which are NaN without a pose."""
    localizer.reset()
    if hint is not None:
        localizer.set_pose(hint)
    fixes = [(localizer.add(drive.scans[row], drive.odometry[row], drive.stamps[row]), row) for row in rows]
    return np.array(
        [pose_error(fix.transform, drive.truth[row]) if fix else [np.nan] * 2 for fix, row in fixes]
    )


def clicked(pose: Array, rng: np.random.Generator) -> Array:
    """0.4 m and 15° out."""
    way = rng.uniform(0, 2 * np.pi)
    return pose @ planar_pose(0.4 * np.cos(way), 0.4 * np.sin(way), rng.choice([-1, 1]) * np.radians(15))


def tally(gaps: Array) -> Array:
    """Right poses and wrong ones."""
    return np.array([(gaps < RIGHT).all(axis=-1).sum(), (gaps >= RIGHT).any(axis=-1).sum()])


class Figures:
    def __init__(self) -> None:
        self.tracked: list[Array] = []
        self.seconds = 0.0
        self.woken, self.standing, self.hinted = np.zeros((3, 3), int)
        """Tries, and those that ended on a right pose, and on a wrong one."""
        self.paths: list[float] = []

    def add(self, localizer: Any, drive: Drive) -> list[object]:
        """Gives the cells of the run's own row."""
        rng, path, timed = np.random.default_rng(0), drive.path(), _Timed(localizer)
        self.tracked.append(gaps := errors(timed, drive, range(len(path)), clicked(drive.truth[0], rng)))
        self.seconds += timed.seconds
        patience = min(PATIENCE, path[-1] / 2)
        for start in np.linspace(0, path[-1] - patience, STARTS):
            rows = np.flatnonzero((path >= start) & (path <= start + patience))
            self.woken += [1, *tally((woken := errors(localizer, drive, rows))[-1])]
            if (is_right := (woken < RIGHT).all(axis=1))[-1]:
                self.paths.append(path[rows[np.flatnonzero(~is_right).max(initial=-1) + 1]] - path[rows[0]])
        for row in np.searchsorted(path, np.linspace(0.1, 0.9, PLACES) * path[-1]):
            self.standing += [1, *tally(errors(localizer, drive, [row]))]
            self.hinted += [1, *tally(errors(localizer, drive, [row], clicked(drive.truth[row], rng)))]
        right = tally(gaps)[0] / len(gaps)
        return [f"{right:.1%}", 100 * float(np.nanmedian(gaps[:, 1])), 1e3 * timed.seconds / len(gaps)]

    def summary(self) -> dict[str, object]:
        gaps, ends = np.vstack(self.tracked), "{1} of {0}; {2}".format
        return {
            "tracking: right; wrong": ends(len(gaps), *tally(gaps)),
            "median error (cm)": 100 * float(np.nanmedian(gaps[:, 1])),
            "processor (ms a scan)": 1e3 * self.seconds / len(gaps),
            "woken: right; wrong": ends(*self.woken),
            "median path to a pose that stays right (m)": float(np.median(self.paths)),
            "standing: right; wrong": ends(*self.standing),
            "after a click: right; wrong": ends(*self.hinted),
        }


class _Timed:
    def __init__(self, localizer: Any) -> None:
        self.reset, self.set_pose, self._add, self.seconds = (
            localizer.reset,
            localizer.set_pose,
            localizer.add,
            0.0,
        )

    def add(self, *scan: Any) -> Any:
        began = time.process_time()
        fix = self._add(*scan)
        self.seconds += time.process_time() - began
        return fix


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.localization.robots", description=__doc__)
    parser.add_argument("--peer", metavar="MODULE:CLASS")
    methods: dict[str, Callable[..., Any]] = {"ours": lambda path, _: pmc.Localizer(path, time_budget=None)}
    if peer := parser.parse_args().peer:
        methods["peer"] = pkgutil.resolve_name(peer)
    columns = [f"{name}: {what}" for name in methods for what in ("right", "error (cm)", "ms")]
    table, figures = Table("Tracking", ["run", *columns]), {name: Figures() for name in methods}
    for run in runs(data_folder()):
        rows = [
            figures[name].add(make(run.map, run.T_base_laser), run.drive) for name, make in methods.items()
        ]
        table.row(run.drive.name, *(cell for row in rows for cell in row))
    table, summaries = Table("All runs", ["", *methods]), [one.summary() for one in figures.values()]
    for name in summaries[0]:
        table.row(name, *(one[name] for one in summaries))


if __name__ == "__main__":
    main()

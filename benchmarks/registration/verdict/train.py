"""Fits the verdict and writes its weights. Prints how each dataset fares when it is left out of the fit."""

import argparse
import json
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from pmc_registration.io.atomic import write_text
from pmc_registration.registration import CERTAIN, Hints, confidence_from
from pmc_registration.registration.verdict import planar_weights, weights
from pmc_registration.registration.verdict.model import FITTED, Model
from pmc_registration.registration.verdict.standing import Standing
from scenarios.pairs import Pair, data_folder
from scenarios.places import PLACES, RANDOM_HALL

from ...markdown import Table, share
from ...workers import each, on_all_cores
from .data import (
    ALIAS_HUNT,
    NEVER_FITTED,
    Look,
    dataset_of,
    laser_pairs_to_fit,
    looks_at,
    pairs_to_fit,
)
from .fit import CaseFit, Examples, MeritFit
from .forms import IN_A_PLANE, IN_SPACE, Form

BINS = (0.0, 0.001, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 1.0)
REAL = 3.0  # the importance of a real pair to the ranking, as simulated ones are many and alike


def importance_of(pair: Pair) -> float:
    """How much it matters that its right pose is accepted."""
    is_simulated = pair.group in PLACES
    if pair.family == "laser":  # one plane of a place that repeats seldom tells a pose from its aliases
        return 0.5 if is_simulated else 1.0 if pair.kind in ("beside", "far", "far submaps") else 2.0
    if pair.group == RANDOM_HALL or pair.kind == "sectors":
        return 0.5  # they are there for their aliases
    if pair.group in ("hotel", "tunnel") or (is_simulated and "no viewpoint" in pair.kind):
        return 0.3  # many of these cannot be told from their aliases
    if pair.family == "object" and pair.paths:
        return 8.0  # they are few, and their origin misleads
    if (pair.family == "indoor" and pair.paths) or pair.group in ("e1r_office_scan", "calib_other"):
        return 4.0  # few again, and their small overlaps lie nearest to what chance gives
    if pair.group.startswith("orchard"):
        return 6.0  # nothing else fits as loosely
    if pair.group in ("warehouse", "car_park") and pair.kind.endswith("near"):
        return 3.0 if pair.kind == "near" else 14.0 if pair.group == "warehouse" else 7.0
    if pair.group == "office" and pair.kind == "near":
        return 3.0
    if pair.group in ("warehouse", "car_park") and pair.kind.endswith("map"):
        return 4.0
    return 1.0 if pair.group == "office" or pair.kind == ALIAS_HUNT else 2.0


def outcome(looks: Sequence[Look], model: Model) -> tuple[float, bool]:
    """The confidence that `register` would end with, before its test of the hold, and whether it is right."""
    found = 0.0, False
    for look in looks:
        standing = Standing.of(look.evidence, Hints(), model)
        found = confidence_from(standing.odds), bool(look.right[standing.best])
        if found[0] >= CERTAIN:
            break
    return found


def fit(form: Form, pairs: Sequence[Pair], looks: Sequence[list[Look]]) -> tuple[Model, np.ndarray]:
    """The model, and each pair's outcome under a model that never saw its dataset."""
    datasets, flat = np.array([dataset_of(pair) for pair in pairs]), [look for some in looks for look in some]
    owner = np.repeat(np.arange(len(pairs)), [len(some) for some in looks])
    is_last = np.append(np.diff(owner) > 0, True)
    importance = np.array([importance_of(pair) for pair in pairs])[owner] * is_last
    is_real = np.array([bool(pair.paths) or pair.family == "indoor" for pair in pairs])
    ranking, fitted = importance * np.where(is_real, REAL, 1.0)[owner], datasets[owner] != NEVER_FITTED
    merits = MeritFit(form, flat)
    merit = merits.solve(ranking * fitted)
    examples = Examples.of(form, flat, merit)
    cases = CaseFit(form, examples)
    best = cases.solve(np.where(fitted, importance, -1)[examples.look], FITTED[flat[0].evidence.space])

    def without(dataset: str) -> Model:
        others = fitted & (datasets[owner] != dataset)
        weights = cases.improve(np.where(others, importance, -1)[examples.look], best, rounds=100)
        return cases.model(merits.solve(ranking * others), weights)

    names = sorted(set(datasets))
    models = dict(zip(names, on_all_cores(without, names, "Leaving out"), strict=True))
    outcomes = [outcome(some, models[name]) for some, name in zip(looks, datasets, strict=True)]
    return cases.model(merit, best), np.array(outcomes)


def report(pairs: Sequence[Pair], outcomes: np.ndarray) -> None:
    confidence, right = outcomes[:, 0], outcomes[:, 1] > 0
    datasets = np.array([dataset_of(pair) for pair in pairs])
    table = Table(
        "Each dataset left out of the fit",
        ["dataset", "pairs", "right", "right and accepted", "false accepts"],
    )
    for name in [*sorted(set(datasets)), "all"]:
        rows = (datasets == name) | (name == "all")
        accepted = rows & (confidence >= 0.5)
        table.row(name, rows.sum(), (rows & right).sum(), (accepted & right).sum(), (accepted & ~right).sum())
    table = Table("Reliability, from the same fits", ["confidence", "poses", "right"])
    for low, high in pairwise(BINS):
        rows = (confidence >= low) & (confidence < high)
        table.row(f"{low:g} to {high:g}", rows.sum(), share((rows & right).sum(), rows.sum()))


def source_of(model: Model) -> str:
    """As ruff would format it."""
    text = '"""The weights of `evidence.py`, written by benchmarks.registration.verdict.train."""\n\n'
    for name, value in (("MERIT", model.merit), ("ALONE", model.alone), ("BESIDE", model.beside)):
        lines = json.dumps(value, indent=4).splitlines()
        text += (
            f"{name} = "
            + "\n".join(line if line.endswith(("{", ",")) else f"{line}," for line in lines)[:-1]
            + "\n"
        )
    return text


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.registration.verdict.train", description=__doc__
    )
    parser.add_argument(
        "--cache",
        type=Path,
        default=Path("out/verdict"),
        help="empty it when the search or the evidence changes",
    )
    parser.add_argument("--planar", action="store_true", help="the verdict on 2D lasers")
    options = parser.parse_args()
    form, pairs_in, module = (
        (IN_A_PLANE, laser_pairs_to_fit, planar_weights)
        if options.planar
        else (IN_SPACE, pairs_to_fit, weights)
    )
    pairs = pairs_in(data_folder())
    model, outcomes = fit(
        form, pairs, each(looks_at, pairs, options.cache / ("planar" if options.planar else ""))
    )
    write_text(str(module.__file__), source_of(model))
    report(pairs, outcomes)


if __name__ == "__main__":
    main()

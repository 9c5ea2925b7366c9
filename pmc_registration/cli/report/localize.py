"""The report of `localize`."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np

from ...localization.localizer import PATIENCE
from ...registration import Reason
from ..pictures import draw_timeline
from .runs import write_run_report

POOR_OVERLAP = 0.5


@dataclass(frozen=True)
class Outcome:
    """Of one scan."""

    stamp: float
    refusal: Reason | None
    overlap: float


def write_localize_report(
    files: Mapping[str, Path], headline: tuple[str, str], outcomes: Sequence[Outcome], warnings: Sequence[str]
) -> None:
    seconds = np.append(0, np.cumsum(np.diff([one.stamp for one in outcomes]).clip(0)))[: len(outcomes)]
    names = np.array(
        ["fix" if one.refusal is None else f"refused: {one.refusal.code}" for one in outcomes], str
    )
    overlaps, is_fix = np.array([one.overlap for one in outcomes]), names == "fix"
    timeline = draw_timeline(
        {name: seconds[names == name] for name in ["fix", *np.unique(names[~is_fix])]},
        seconds.max(initial=0),
        ("overlap with the map", seconds[is_fix], overlaps[is_fix]),
    )
    pictures = {
        "The map from above, with the fixes.": files["picture"].read_bytes(),
        "Along the time: fixes, refusals, and how well the scans agree with the map.": timeline,
    }
    facts = {"scans": f"{len(outcomes):,}", "fixes": f"{is_fix.sum():,}"}
    if is_fix.any():
        facts |= {
            "first fix after": f"{seconds[is_fix][0]:.1f} s",
            "median overlap": f"{np.median(overlaps[is_fix]):.0%}",
        }
    tables = {
        "Fixes": facts,
        "Scans with no fix": {
            name: f"{count:,}" for name, count in Counter(names[~is_fix].tolist()).most_common()
        },
        "Files": {name: path.name for name, path in files.items()},
    }
    write_run_report(files["report"], headline, [*warnings, *_doubts(outcomes)], pictures, tables)


def _doubts(outcomes: Sequence[Outcome]) -> Iterator[str]:
    fixes = [one for one in outcomes if one.refusal is None]
    if outcomes and not fixes:
        yield f"the robot was never found. {outcomes[-1].refusal}"
    spells = [list(spell) for _, spell in groupby(outcomes, lambda one: one.refusal is None)]
    if losses := [
        spell[0] for spell in spells[1:] if spell[0].refusal is not None and len(spell) >= PATIENCE
    ]:
        yield (
            f"the fix is lost at {losses[0].stamp:.1f} s ({len(losses)} in all). Where it stays away, "
            "the robot has left the map or the place has changed: map it again with `loops --load`."
        )
    if fixes and (overlap := np.median([one.overlap for one in fixes])) < POOR_OVERLAP:
        yield f"only {overlap:.0%} of a scan lies on the map. Bring the map up to date with `loops --load`."

"""A verdict for each saved run. It decides nothing."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...clock import Clock
from ...geometry.motions import Motion
from ...geometry.poses import invert
from ...registration import Reason, Registration, refusal
from .joins import Merger
from .polls import CONTRADICTED

REASONS = {
    "too_few_points": "It has no keyframes.",
    "low_overlap": "It passes no place that the map has. Record a run that ties the two together.",
    "inconsistent": "Wherever it fits the map, things stand in each other's free space. Another floor?",
    "ambiguous": "The structure fits the map, but what stands in it bears out no one place. It may be from "
    "another floor. If not, record a run that shares more of both routes.",
}


def outcomes(merger: Merger, ends: np.ndarray) -> Iterator[Registration]:
    """The keyframes of each run end at `ends`. Those of the group with the most runs are accepted.

    A pose takes the start of a run from its own frame to that of the group's first run.
    """
    runs, starts, blank = merger.runs, np.append(0, ends[:-1]), refusal("", Clock())
    groups = runs.groups[starts[starts < ends]]
    main = int(groups[np.bincount(groups)[groups].argmax()]) if len(groups) else -1
    odometry, origin = (
        runs.chain["odometry"],
        int(starts[starts < ends][groups == main].min(initial=len(runs.groups))),
    )
    for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
        if start < end and runs.groups[start] == main:
            outer = Motion(runs.poses[origin], np.zeros((6, 6))) @ runs.between(start, origin)[0]
            pose = Motion(runs.poses[start] @ invert(odometry[start]), outer.covariance)
            ties = [
                one for one in runs.loops if (start <= one.source_id < end) != (start <= one.target_id < end)
            ]
            yield replace(
                blank,
                accepted=True,
                reason=Reason.of(""),
                transform=pose.pose,
                covariance=pose.ros_covariance(),
                confidence=max((loop.confidence for loop in ties), default=1.0),
                overlap=max((loop.overlap for loop in ties), default=1.0),
                counts={"keyframes": end - start, "loops": len(ties)},
            )
        else:
            code = _doubt(merger, int(runs.groups[start]), main) if start < end else "too_few_points"
            yield replace(blank, reason=Reason(f"{code}: {REASONS[code]}"), counts={"keyframes": end - start})


def _doubt(merger: Merger, group: int, main: int) -> str:
    groups = merger.runs.groups
    between = [
        one.contradiction
        for one in merger.overlaps
        if {groups[one.proposer.source], groups[one.proposer.target]} == {group, main}
    ]
    return "low_overlap" if not between else "inconsistent" if min(between) > CONTRADICTED else "ambiguous"

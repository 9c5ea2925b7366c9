"""A `Registration` for each cloud, and what hangs on what. It decides nothing."""

from dataclasses import dataclass, replace

import numpy as np

from ..clock import Clock
from ..geometry.covariance import diagonal_covariance
from ..geometry.motions import Motion
from ..geometry.poses import invert
from ..registration import Reason, Registration, Verdict, refusal
from .clouds import Clouds
from .growth import Growth
from .links import Link

EXACT = 1e-6  # voxels and radians (one σ), for the first cloud, so that its covariance can be inverted
NAMED = 5  # clouds in a reason


@dataclass(frozen=True, eq=False)
class Tie:
    """An edge of the pose graph."""

    source: int
    target: int
    confidence: float | None
    """Of a join. None for an edge that closes a cycle."""
    is_alone: bool = False
    """Whether the pair was accepted by itself."""


@dataclass(frozen=True, eq=False)
class Placement:
    results: list[Registration]
    groups: list[list[int]]
    """The largest first."""
    ties: list[Tie]


def placement_of(
    count: int, usable: list[int], clouds: Clouds | None, growth: Growth | None, clock: Clock
) -> Placement:
    """`usable` are the caller's numbers of the clouds."""
    results = [refusal("too_few_points", clock)] * count
    if clouds is None or growth is None:
        return Placement(results, [], [])
    groups = growth.groups
    parts = sorted(map(groups.members, np.unique(groups.labels)), key=lambda members: -len(members))
    main = parts[0] if len(parts[0]) > 1 or count == 1 else parts[0][:0]
    for members in parts:
        found = (
            _placed(members, clouds, growth)
            if members is main
            else _left_out(members, parts[0], usable, clouds, growth)
        )
        for cloud, result in zip(members.tolist(), found, strict=True):
            counts = {
                "registrations": sum(cloud in (link.source, link.target) for link in growth.links),
                "edges": sum(cloud in pair for pair in groups.edges),
                "group": len(members),
            }
            results[usable[cloud]] = replace(
                result, counts=counts, voxel_size=clouds.voxel, times=clock.times()
            )
    ties = [
        Tie(usable[a], usable[b], join.confidence if join else None, bool(join and join.support.own > 0))
        for (a, b) in groups.edges
        for join in [growth.joins.get((a, b))]
    ]
    return Placement(results, [[usable[cloud] for cloud in members] for members in parts], ties)


def _placed(members: np.ndarray, clouds: Clouds, growth: Growth) -> list[Registration]:
    """Each has the confidence of the weakest join on its way to the first, and the overlap of its own."""
    first, motions = int(members[0]), growth.groups.motions(members[0])
    blank = replace(refusal("", Clock()), accepted=True, reason=Reason.of(""))
    found, waiting = {first: replace(blank, confidence=1.0, overlap=1.0)}, [first]
    for parent in waiting:
        for pair, join in growth.joins.items():
            if parent in pair and (child := sum(pair) - parent) not in found:
                own, confidence = join.hypothesis.link.result, min(join.confidence, found[parent].confidence)
                found[child] = replace(
                    blank,
                    confidence=confidence,
                    overlap=own.overlap,
                    rmse=own.rmse,
                    warnings=own.warnings,
                    planar=own.planar,
                    timed_out=own.timed_out,
                )
                waiting.append(child)
    exact, results = diagonal_covariance(EXACT * clouds.voxel, EXACT), []
    for row, cloud in enumerate(members.tolist()):
        pose, covariance = clouds.stated(
            cloud, first, Motion(motions.pose[row], motions.covariance[row] + exact)
        )
        results.append(replace(found[cloud], transform=pose if row else np.eye(4), covariance=covariance))
    return results


def _left_out(
    members: np.ndarray, main: np.ndarray, names: list[int], clouds: Clouds, growth: Growth
) -> list[Registration]:
    """By the best link from their group to the main one, or else to any."""
    groups = growth.groups

    def merit(link: Link) -> tuple[bool, float]:
        return bool(np.isin([link.source, link.target], main).any()), link.odds

    links = [one for one in growth.links if np.isin([one.source, one.target], members).sum() == 1]
    best = max(links, key=merit, default=None)
    verdict = Verdict(0.0, "low_overlap")
    if best:
        verdict = growth.doubts.get(best) or Verdict(0.0, best.result.reason.code or "inconsistent")
    results = []
    for cloud in members.tolist():
        others = ", ".join([str(names[other]) for other in members if other != cloud][:NAMED])
        more = " and more" * (len(members) > NAMED + 1)
        detail = f"It holds together with clouds {others}{more}, but not with the largest group." * bool(
            others
        )
        result = replace(
            refusal("", Clock()), reason=Reason.of(verdict.doubt, detail), confidence=verdict.confidence
        )
        if best and merit(best)[0] and members is not main:
            pose = groups.poses[best.target] @ best.poses[0] @ invert(groups.poses[best.source])
            pose = (pose if best.source in members else invert(pose)) @ groups.poses[cloud]
            result = replace(
                result, transform=clouds.given(cloud, int(main[0]), pose), overlap=best.result.overlap
            )
        results.append(result)
    return results

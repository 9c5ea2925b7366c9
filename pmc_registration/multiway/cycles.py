"""Closes the cycles of a group: between clouds that lie near each other, but many edges apart."""

from collections.abc import Sequence

import numpy as np

from ..geometry.covariance import diagonal_covariance
from ..geometry.motions import Motion
from ..geometry.poses import Array, invert
from ..registration import fit_share
from .clouds import Clouds
from .groups import FAR
from .growth import Growth
from .hypotheses import tolerance
from .links import Link, Workers

PARTNERS = 12  # the nearest clouds, among which each looks
LEAST_HOPS = 3  # between two clouds, from which an edge is worth its time
LEAST_FIT = 0.25  # the share of the probes that meet, in a pair that gives an edge
WITHIN_PULL = 1.5  # voxels of drift (one σ) from which ICP may not get there
WIDEST = 20.0  # voxels: a refused pair's pose may fall within a wider tolerance by chance
MOST_REGISTERED = 1 / 3  # pairs for each cloud


def close_cycles(cloud: int, growth: Growth, clouds: Clouds, workers: Workers) -> None:
    """Of that cloud's group."""
    groups, members = growth.groups, growth.groups.members(cloud)
    apart = groups.apart(members, members, np.eye(4))
    is_near = (apart < FAR / 2) & (apart.argsort(axis=1).argsort(axis=1) <= PARTNERS)
    rows = np.argwhere(np.triu(is_near | is_near.T, 1))
    left = MOST_REGISTERED * len(members)
    for source, target in members[rows[np.argsort(apart[tuple(rows.T)], kind="stable")]].tolist():
        if groups.hops(source)[target] < LEAST_HOPS:
            continue
        pose, drift = groups.between(source, target), groups.drift(target)[source]
        guesses = (
            [pose] if drift < WITHIN_PULL else _borne_out(source, target, pose, drift, growth.links, clouds)
        )
        contacts = (growth.evidence.contact(source, target, guess) for guess in guesses)
        fits = next(
            (one for one in contacts if one and one.overlaps and fit_share(one.tally)[0] > LEAST_FIT), None
        )
        edge = clouds.edge(source, target, fits.pose) if fits else None
        if edge is None and drift >= WITHIN_PULL and left > 0:
            edge, left = _registered(source, target, pose, drift, clouds, workers), left - 1
        if edge:
            groups.edges[source, target] = edge
            if drift >= WITHIN_PULL:
                groups.optimise(cloud, from_scratch=True)
    groups.optimise(cloud)


def _borne_out(
    source: int, target: int, pose: Array, drift: float, links: Sequence[Link], clouds: Clouds
) -> list[Array]:
    """The poses of the pair's own links, refused or not, that close the cycle."""
    own = [link for link in links if {link.source, link.target} == {source, target}]
    poses = [link.poses[0] if link.source == source else invert(link.poses[0]) for link in own]
    return [one for one in poses if clouds.gaps(source, one, pose) < tolerance(drift) < WIDEST]


def _registered(
    source: int, target: int, pose: Array, drift: float, clouds: Clouds, workers: Workers
) -> Motion | None:
    """With the group's pose as the prior."""
    sigma = 2 * drift * clouds.voxel
    spread = diagonal_covariance(sigma, sigma / clouds.radii[source] / 2)
    prior, covariance = clouds.stated(source, target, Motion.from_ros(pose, spread))
    keywords = {"prior": prior, "prior_covariance": covariance, "attempts": 1, "voxel_size": clouds.voxel}
    (result,) = workers([(source, target, keywords)])
    return clouds.measured(source, target, result) if result.accepted else None

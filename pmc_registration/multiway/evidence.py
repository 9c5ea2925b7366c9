"""How two groups fit under a pose. All clouds that may meet are tested, not only the registered pair."""

from dataclasses import dataclass

import numpy as np

from ..geometry.covariance import mapped
from ..geometry.poses import Array, invert, make_pose
from ..registration import count_on, summed
from .clouds import Clouds
from .groups import FAR, LOST, Groups
from .links import Pair

PARTNERS, MOST_PAIRS = 10, 24  # that are tested: for each cloud of the smaller group, and in all
MEETING = 50.0  # probes near the other cloud, from which a pair is aligned before it is counted
PULL = 3.0  # voxels (RMS). ICP that goes further has found some other pose
LEAST_ON = 100.0  # probes, of a pair that gives an edge
# Under a rough pose, the far face of a wall can come through the near one. Where this many probes are seen
# through beyond a quarter of those that fit, only those count that no push of `PULL` removes.
GRAZING = 20.0


@dataclass(frozen=True, eq=False)
class Contact:
    """Two clouds under a pose."""

    pose: Array
    tally: np.ndarray
    """One Tally record, in the target's axes."""

    @classmethod
    def of(cls, clouds: Clouds, source: int, target: int, pose: Array) -> "Contact | None":
        if (aligner := clouds.aligner(source, target)) is None:
            return None
        tally = aligner.tallies(given := clouds.given(source, target, pose))
        if count_on(tally)[0] + tally["beside"][0] > MEETING:
            aligned = clouds.centred(source, target, given := aligner.aligned(given)[0])
            if clouds.gaps(source, aligned, pose) < PULL:
                pose, tally = aligned, aligner.tallies(given)
        if tally["seen_through"][0] > GRAZING + count_on(tally)[0] / 4:
            pushed = np.array(
                [make_pose(np.eye(3), PULL * clouds.voxel * way) for way in (*np.eye(3), *-np.eye(3))]
            )
            through = aligner.tallies(clouds.given(source, target, pushed @ pose))["seen_through"].min()
            tally["seen_through"] = min(tally["seen_through"][0], max(through, count_on(tally)[0] / 4))
        tally["on"] = mapped(aligner.target_axes, tally["on"])
        return cls(pose, tally)

    @property
    def on(self) -> float:
        return float(count_on(self.tally)[0])

    @property
    def overlaps(self) -> bool:
        return self.on > LEAST_ON


class Evidence:
    """Keeps the contacts that it has worked out, as a group changes little when another joins it."""

    def __init__(self, clouds: Clouds, groups: Groups) -> None:
        self._clouds, self._groups = clouds, groups
        self._known: dict[Pair, list[tuple[Array, Contact | None]]] = {}

    def contacts(self, ends: Pair, sides: tuple[np.ndarray, np.ndarray], pose: Array) -> dict[Pair, Contact]:
        """Of the clouds on one side with those on the other, around a pair that joins them and is first."""
        groups, (sources, targets) = self._groups, sides
        apart = groups.apart(sources, targets, pose)
        apart[np.hypot.outer(groups.drift(ends[0])[sources], groups.drift(ends[1])[targets]) > LOST] = np.inf
        apart[np.ix_(sources == ends[0], targets == ends[1])] = -1
        # Each cloud of the smaller side has its nearest partner tested, before any has its second.
        axis = int(len(sources) <= len(targets))
        ranks = apart.argsort(axis).argsort(axis)
        rows = np.argwhere((apart < FAR) & (ranks < PARTNERS))
        rows = rows[np.lexsort((apart[tuple(rows.T)], ranks[tuple(rows.T)]))[:MOST_PAIRS]]
        pairs = [(int(sources[a]), int(targets[b])) for a, b in rows]
        found = {
            (a, b): self.contact(a, b, invert(groups.poses[b]) @ pose @ groups.poses[a]) for a, b in pairs
        }
        return {pair: contact for pair, contact in found.items() if contact}

    def contact(self, source: int, target: int, pose: Array) -> Contact | None:
        known = self._known.setdefault((source, target), [])
        for before, contact in known:
            if self._clouds.gaps(source, pose, before) < 1 / 2:
                return contact
        known.append((pose, Contact.of(self._clouds, source, target, pose)))
        return known[-1][1]

    def total(self, contacts: dict[Pair, Contact]) -> np.ndarray:
        """Their tallies as one, in the axes of the targets' group."""
        tallies = [contact.tally.copy() for contact in contacts.values()]
        for (_, target), tally in zip(contacts, tallies, strict=True):
            tally["on"] = mapped(self._groups.poses[target, :3, :3], tally["on"])
        return summed(tallies)

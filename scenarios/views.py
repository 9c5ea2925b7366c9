"""Many clouds of one place, in no order and with some that do not belong, and the truth between them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.spatial.transform import Rotation

from pmc_registration.geometry.poses import Array, invert, make_pose, pose_error, transform_points

from .pairs import RIGHT_WITHIN, UNDER_A_PERIOD, data_folder, load_pairs, load_scan
from .places import PLACES, SENSORS
from .rooms import fragments, listed_pairs, room_names

INTRUDERS = 2


@dataclass(frozen=True, eq=False)
class Views:
    clouds: list[Array]
    truths: dict[tuple[int, int], Array]
    """T_j_i by (i, j), for the pairs that are listed."""
    intruders: list[Array]
    within: tuple[float, float]

    def shuffled(self, seed: int) -> tuple[list[Array], np.ndarray, Array]:
        """All clouds, each rotated at random. Also where each has gone in that list, and its rotation."""
        rng, clouds = np.random.default_rng(seed), [*self.clouds, *self.intruders]
        rotations = np.array([make_pose(Rotation.random(random_state=rng).as_matrix(), 0) for _ in clouds])
        order = rng.permutation(len(clouds))
        return [transform_points(rotations[k], clouds[k]) for k in order], np.argsort(order), rotations

    def judged(self, poses: Sequence[Array | None]) -> tuple[int, int]:
        """The listed pairs that are right, and those that are wrong together with the intruders placed."""
        verdicts = [
            np.less_equal(pose_error(invert(b) @ a, truth, self.clouds[i].mean(axis=0)), self.within).all()
            for (i, j), truth in self.truths.items()
            if (a := poses[i]) is not None and (b := poses[j]) is not None
        ]
        let_in = sum(pose is not None for pose in poses[len(self.clouds) :])
        return int(sum(verdicts)), len(verdicts) - int(sum(verdicts)) + let_in


def group(name: str, table: str = "pairs.csv") -> Views:
    """The scans of one group of real pairs, with one scan each from two other groups of its family."""
    pairs = [pair for pair in load_pairs(data_folder(), table) if pair.truth is not None]
    own = [pair for pair in pairs if pair.group == name]
    paths = sorted({path for pair in own for path in pair.paths})
    others = {one.group: one.paths[0] for one in pairs if one.family == own[0].family and one.group != name}
    truths = {tuple(map(paths.index, pair.paths)): pair.truth @ pair.rotation for pair in own}
    clouds, intruders = (list(map(load_scan, some)) for some in (paths, list(others.values())[-INTRUDERS:]))
    return Views(clouds, truths, intruders, UNDER_A_PERIOD if own[0].family == "lidar" else own[0].within)


def room(name: str) -> Views:
    """A whole room of 3DMatch, with a fragment each from two others."""
    truths = {(one.source, one.target): one.truth for one in listed_pairs(name, "3DMatch")}
    others = [fragments(other)[0] for other in room_names() if other != name]
    return Views(fragments(name), truths, others[:INTRUDERS], RIGHT_WITHIN["indoor"])


def survey(name: str, seed: int, count: int, step: float = 4.0) -> Views:
    """Stations along the lanes of a place that repeats, with each sensor in turn. Every pair is listed.

    The intruders are from another place of the same kind.
    """
    rng = np.random.default_rng(seed)
    place, other = PLACES[name](rng), PLACES[name](rng)
    lanes = [(np.arange(start, end, step), y) for start, end, y in place.lanes]
    spots = [(x, y) for xs, y in lanes for x in xs][:count]
    poses = [place.stance(*(spot + rng.uniform([-1, -0.2], [1, 0.2])), rng.uniform(0, 7)) for spot in spots]
    sensors = list(SENSORS)
    clouds = [place.scan(pose, sensors[k % len(sensors)], rng) for k, pose in enumerate(poses)]
    intruders = [other.scan(other.anywhere(rng), sensors[k], rng) for k in range(INTRUDERS)]
    truths = {(i, j): invert(poses[j]) @ poses[i] for i, j in combinations(range(len(poses)), 2)}
    return Views(clouds, truths, intruders, UNDER_A_PERIOD)

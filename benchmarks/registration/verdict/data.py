"""What the verdict is fitted on: the evidence after each attempt at each pair, and which poses were right."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, product
from pathlib import Path

import numpy as np

from pmc_registration.clock import Clock
from pmc_registration.config.registration import RegistrationSettings
from pmc_registration.registration import Hints
from pmc_registration.registration.attempts import STRONG, Attempts
from pmc_registration.registration.cloud.prepared import pyramids_of
from pmc_registration.registration.frames import is_proper, unpacked
from pmc_registration.registration.search.state import Log
from pmc_registration.registration.verdict.assessment import standing_of
from pmc_registration.registration.verdict.evidence import Evidence
from scenarios import laser_suites, rooms, suites
from scenarios.laser_suites import LOGS
from scenarios.pairs import Pair, load_pairs, prepared
from scenarios.places import PLACES, RANDOM_HALL, SENSORS
from scenarios.statues import statues

FIRST_SEED = 100  # lower ones are for measuring
FIRST_DOME_SEED = 100 * len(SENSORS) + list(SENSORS).index("dome")
NEVER_FITTED = "container_yard"
ALIAS_HUNT = "anywhere, for aliases"  # those that fool the verdict are rare, and score strongly at once
BENT = 2.5  # times the limits: fused fragments are bent, so their best fit can lie this far from the truth
CLEAR_SCORE, CLEAR_MARGIN = 60, 10  # a right pose this strong and this far ahead is spared further attempts


@dataclass(frozen=True, eq=False)
class Look:
    evidence: Evidence
    right: np.ndarray
    wrong: np.ndarray
    """A pose that is neither teaches nothing."""


def pairs_to_fit(data: Path) -> list[Pair]:
    real = load_pairs(data)
    pairs = [*real, *load_pairs(data, "field_pairs.csv"), *suites.thinned_beams(data)]
    pairs += [suites.without_viewpoints(pair) for pair in real[::8] if pair.family == "lidar"]
    for name, near, far in (("orchard", 70, 110), ("mid360_campus", 30, 30)):
        pairs += suites.along_a_drive(data, name, FIRST_SEED, near, (1, 9))
        pairs += suites.along_a_drive(data, name, FIRST_SEED, far, (suites.FAR, np.inf))
    streets = list(suites.streets(range(FIRST_SEED, FIRST_SEED + 9)))
    pairs += [*streets, *map(suites.without_viewpoints, streets)]
    for name in PLACES:
        for seed in range(FIRST_SEED, FIRST_SEED + (2 if name == NEVER_FITTED else 7)):
            pairs += [*suites.scans(name, seed, 3, 9), *suites.scans(name, seed, 6, 9, changed=True)]
            pairs += map(suites.without_viewpoints, suites.scans(name, seed + 50, 2, 1))
    for name in ("warehouse", "car_park", "hotel", "office"):
        pairs += [
            *suites.in_map(name, FIRST_SEED, 10),
            *suites.in_map(name, FIRST_SEED + 1, 10, changed=True),
        ]
    for name, seed in product(PLACES, range(FIRST_SEED + 100, FIRST_SEED + 126)):
        if name != NEVER_FITTED:
            pairs += chain(*suites.around_targets(name, seed, 2, apart=0, kind=ALIAS_HUNT))
    for name, seed in product(("warehouse", "car_park"), range(FIRST_SEED + 10, FIRST_SEED + 25)):
        pairs += suites.scans(name, seed, 6, 0, changed=True)
    rng = np.random.default_rng(FIRST_SEED)
    for name, targets in (("mid360_campus", 110), ("nclt_20130110", 30)):
        pairs += chain(*suites.far_along_a_drive(data, name, rng, targets))
    pairs += chain(*suites.of_other_sites(data, rng, 60))
    for name, seed in product(PLACES, range(FIRST_SEED, FIRST_SEED + 2)):
        pairs += suites.sectors(name, seed, 24)
    pairs += [*statues(range(FIRST_SEED, FIRST_SEED + 130)), *_in_rooms(rng)]
    for seed in range(FIRST_SEED, FIRST_SEED + 170):
        pairs += suites.scans(RANDOM_HALL, seed, 3, 0, changed=seed % 2 == 1)
        pairs += chain(*suites.around_targets(RANDOM_HALL, seed, 1, apart=0, kind=ALIAS_HUNT))
        pairs += suites.sectors(RANDOM_HALL, seed, 2)
    for seed in range(FIRST_SEED + 2, FIRST_SEED + 14):
        for name in ("warehouse", "car_park", RANDOM_HALL):
            pairs += suites.in_map(name, seed, 10, changed=seed % 3 == 0)
    for name, seed in product(("warehouse", "car_park"), range(FIRST_SEED, FIRST_SEED + 20)):
        pairs += suites.floors(name, seed, 18)
    for seed in range(FIRST_SEED + 10, FIRST_SEED + 30):
        pairs += suites.scans("office", seed, 6, 3)
    # A dome LiDAR sees few of the goods, so they most often stand alike by chance. Seeds pick the sensor.
    for name, count in (("car_park", 240), ("warehouse", 100)):
        for seed in range(FIRST_DOME_SEED, FIRST_DOME_SEED + count * len(SENSORS), len(SENSORS)):
            pairs += chain(*suites.around_targets(name, seed, 1, apart=0, kind=ALIAS_HUNT))
    return pairs


def _in_rooms(rng: np.random.Generator) -> Iterator[Pair]:
    for room in rooms.FITTED_ROOMS:
        for protocol, every in zip(rooms.PROTOCOLS, (3, 1), strict=True):
            for one in rooms.listed_pairs(room, protocol)[::every]:
                yield rooms.pair_of(room, protocol, one.source, one.target, one.truth)
        yield from rng.choice(np.array(list(rooms.unlisted_pairs(room))), 120, replace=False)


def laser_pairs_to_fit(data: Path) -> list[Pair]:
    real, pairs = list[Pair](), list[Pair]()
    for name, other in zip(LOGS, (*LOGS[1:], LOGS[0]), strict=True):
        for kind, count in (("near", 350), ("beside", 200), ("far", 700)):
            real += laser_suites.logged(data, name, FIRST_SEED, count, kind)
        real += laser_suites.logged_submaps(data, name, FIRST_SEED, 150, 200)
        real += laser_suites.logged_in_grid(data, name, FIRST_SEED, 80)
        real += laser_suites.logged_in_grid(data, name, FIRST_SEED, 70, other)
    for name in PLACES:
        for seed in range(FIRST_SEED, FIRST_SEED + (5 if name == NEVER_FITTED else 14)):
            pairs += laser_suites.simulated(name, seed, 16, 34)
        for seed in (FIRST_SEED, FIRST_SEED + 1):
            pairs += laser_suites.simulated_in_grid(name, seed, 10)
    return [*map(laser_suites.leniently, real), *pairs]


def dataset_of(pair: Pair) -> str:
    """Pairs that share a site or a sensor's maker are left out of a fit together."""
    for start in ("kitti", "nclt", "eth", "orchard", "e1r", "calib"):
        if pair.group.startswith(start):
            return start
    return pair.group


def looks_at(pair: Pair) -> list[Look]:
    clock, looks = Clock(), []
    clouds = pyramids_of(pair.source(), prepared(pair.target), clock)
    for search in Attempts(clouds, Hints(), RegistrationSettings(), Log(), clock):
        if (standing := standing_of(search, clock)) is None:
            continue
        evidence = standing.evidence
        poses = [search.frames.outer_pose(unpacked(pose)) for pose in evidence.poses]
        errors = np.array([np.max(np.divide(pair.error(pose), pair.within)) for pose in poses])
        right, wrong = errors <= 1, errors > (BENT if pair.group in rooms.FITTED_ROOMS.values() else 1)
        looks.append(Look(evidence, right & is_proper(evidence.poses), wrong))
        other = evidence.scores[evidence.others_of(0, is_proper(evidence.poses))].max(initial=0)
        is_clear = right[0] and search.best_score > max(CLEAR_SCORE, CLEAR_MARGIN * other)
        is_no_alias = pair.kind == ALIAS_HUNT and search.best_score < STRONG and search.has_cliques
        if (is_clear and pair.group not in (*PLACES, RANDOM_HALL)) or is_no_alias:
            break
    return looks

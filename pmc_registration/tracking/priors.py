"""What is believed of a pose before a scan is seen, and how long a search that finds nothing may rest."""

from dataclasses import dataclass

import numpy as np

from ..geometry.covariance import error_vector
from ..geometry.motions import Motion
from ..geometry.poses import Array, invert
from ..odometry.drift import Drift
from ..registration import confidence_from

# Standard deviations in metres and radians, beyond which a pose is no fix.
WIDEST = 0.75, 0.12
# Views for which a search rests after it first found nothing, and at most.
FIRST_REST, LONGEST_REST = 4, 32
HINT_GATE = 12.0  # χ², within which a pose agrees with a hint
ODDS = 6.0  # their logarithm, that a decisive margin stands for
HINTS_WORTH = 0.5  # of that margin, by which a hinted pose may be behind the best
WORTHLESS = 0.33  # of a scan
EXACT = np.zeros((6, 6))


@dataclass(frozen=True, eq=False)
class Prior:
    pose: Motion
    is_hint: bool = False
    """If not, it is the fix."""
    is_fresh: bool = False
    """Whether it is a hint that no scan has tried yet."""
    doubt: str = ""
    """What this scan has against it, as in a `Match`."""
    has_failed: bool = False
    """Whether the last scan contradicted it."""


@dataclass(frozen=True, eq=False)
class Anchor:
    """A pose in the map, with the odometry's at that time."""

    pose: Motion
    odometry: Array

    def predict(self, odometry: Array, drift: Drift, blur: Array = EXACT) -> Motion:
        return self.pose @ drift.expect(invert(self.odometry) @ odometry, blur)


class Rest:
    """Spares the processor while searches fail. Where the robot seems to be outside the map, each waits three
    times as long as the last."""

    def __init__(self) -> None:
        self._searches = self._length = self._left = 0

    def after_a_search(self, is_hopeless: bool) -> None:
        self._searches += 1
        self._length = min(max(3 * self._length, FIRST_REST), LONGEST_REST) * is_hopeless
        self._left = max(self._length, min(self._searches // FIRST_REST, FIRST_REST))

    def takes_a_view(self) -> bool:
        self._left -= 1
        return self._left >= 0


def is_too_wide(covariance: Array) -> bool:
    variances = covariance.diagonal().tolist()
    return sum(variances[:3]) > WIDEST[0] ** 2 or max(variances[3:]) > WIDEST[1] ** 2


def scatter_about(poses: Array, behind: Array, misses: Array) -> tuple[int, Array]:
    """The likeliest of the poses that a hint leaves open, and the 6x6 scatter of all about it.

    `behind` is each one's margin behind the best in the map, where 1 is decisive. `misses` is its χ².
    """
    logarithms = -ODDS * behind - misses / 2
    best = int(logarithms.argmax())
    weights = np.exp(logarithms - logarithms[best])
    errors = np.array([error_vector(poses[best], pose) for pose in poses])
    return best, errors.T * weights @ errors / weights.sum()


def confidence_with_hint(lead: float, unexplained: float) -> float:
    """`lead` is the hinted pose's margin over the rest of the map. The greater the share of the scan that it
    leaves unexplained, the less the hint counts: in the wrong building, too, something fits by half."""
    return confidence_from(ODDS * (lead + HINTS_WORTH * (1 - unexplained / WORTHLESS)))

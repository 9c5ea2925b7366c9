"""Where a 2D laser stood, from a scan that is in another frame but still in the order of its rays."""

import numpy as np

from ...geometry.points import Floats

LONGEST = 10_000  # points of one sweep
JUMPS = 10  # the longest steps between two returns, which run nearly along a ray
REGULAR = 0.2  # of the usual angle between two rays, within which one is as usual
LASERS_SHARE = 0.75  # of the angles, which are as usual when seen from the laser
ROUNDS = 8


def laser_of(points: Floats, origin: np.ndarray) -> np.ndarray:
    """The place from which the rays fan out evenly. It is `origin` unless only another one fits."""
    if not JUMPS < len(points) <= LONGEST:
        return origin
    ends = points[:, 0].astype(float) + 1j * points[:, 1]
    if _evenness(ends, np.array([complex(*origin[:2])]))[0] > LASERS_SHARE:
        return origin
    steps = np.diff(ends)
    first, second = np.argsort(-np.abs(steps))[np.array(np.triu_indices(JUMPS, 1))]
    with np.errstate(all="ignore"):
        sines = (steps[first].conj() * steps[second]).imag
        along = ((ends[second] - ends[first]).conj() * steps[second]).imag / sines
        crossings = ends[first] + along * steps[first]
        place = crossings[np.nan_to_num(_evenness(ends, crossings)).argmax()]
        for _ in range(ROUNDS):
            place += _step_to_even(ends - place)
        fits = _evenness(ends, np.array([place]))[0] > LASERS_SHARE
    return np.array([place.real, place.imag, 0], np.float32) if fits else origin


def _angles(rays: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Between each two rays of a row, and their median."""
    angles = np.angle(rays[..., 1:] * rays[..., :-1].conj())
    return angles, np.sort(angles)[..., [angles.shape[-1] // 2]]


def _evenness(ends: np.ndarray, places: np.ndarray) -> np.ndarray:
    angles, usual = _angles(ends - places[:, None])
    return (np.abs(angles - usual) < REGULAR * np.abs(usual)).mean(axis=1)


def _step_to_even(rays: np.ndarray) -> complex:
    """One Gauss-Newton step of the laser's place, in which angles far from the usual hardly count."""
    angles, usual = _angles(rays)
    slopes, misses = np.diff(1 / rays), angles - usual
    weights = 1 / (np.abs(misses) + np.median(np.abs(misses)) + 1e-9)
    rows = np.column_stack([slopes.imag, slopes.real, np.ones(len(slopes))]) * weights[:, None]
    if not np.isfinite(rows).all():
        return 0j
    return complex(*np.linalg.lstsq(rows, misses * weights, rcond=None)[0][:2])

"""What is known of the mounting, such as TF's value. It fills in what the scans cannot measure."""

from dataclasses import replace

import numpy as np

from ..geometry.covariance import CHI2_GATE, diagonal_covariance, displaced, error_vector, mapped
from ..geometry.poses import Array, flattened, invert, transform_points
from ..registration import Hints, PreparedCloud, Registration, prepare, space_of

DRAWING = 0.1, 0.05  # metres and radians (one σ), of a prior that comes with no covariance
UNKNOWN = 0.3, 0.05  # the same for the height and the tilt between 2D lasers, with no prior
UPSIDE_DOWN = np.diag([1.0, -1, -1, 1])
UP, OUT_OF_PLANE = np.array([0, 0, 1.0]), [2, 3, 4]
FEWEST_MEASURED = 3  # directions


class Prior:
    """2D lasers are calibrated in their plane, with the source turned upright. `restored` undoes that."""

    def __init__(self, hints: Hints) -> None:
        self._hints, self.pose = hints, hints.prior
        self.covariance = diagonal_covariance(*DRAWING) if hints.covariance is None else hints.covariance
        self._out_of_plane: Array | None = None
        self._is_flipped = False

    def upright(self, source: PreparedCloud, target: PreparedCloud, down: Array | None) -> PreparedCloud:
        is_level = space_of(source, target).is_planar and not any(
            one.points[:, 2].any() for one in (source, target)
        )
        if is_level and self._out_of_plane is None:
            self._is_flipped = replace(self._hints, down=down).are_opposed(UP, UP)
            self._out_of_plane = turn = UPSIDE_DOWN if self._is_flipped else np.eye(4)
            if (given := self._hints.prior) is not None:
                self.pose = flattened(given @ turn)
                self._out_of_plane = invert(self.pose) @ given
        return prepare(transform_points(UPSIDE_DOWN, source.points)) if self._is_flipped else source

    def misses(self, poses: Array, own: Array) -> Array:
        """Each pose's χ² as a share of the gate, given its `own` covariance. Infinite with no prior."""
        if self.pose is None:
            return np.full(len(poses), np.inf)
        errors = np.array([error_vector(self.pose, pose) for pose in poses])
        return np.einsum("ki,ij,kj->k", errors, np.linalg.inv(self.covariance + own), errors) / CHI2_GATE

    def filled_in(self, result: Registration, loosest: tuple[float, float]) -> Registration | None:
        """The directions whose σ is above `loosest` take the prior's value. None if that will not do."""
        loose, names = np.zeros((6, 6)), []
        for part, most, kind in zip(
            (slice(3), slice(3, 6)), loosest, ("position along", "rotation about"), strict=True
        ):
            variances, axes = np.linalg.eigh(result.covariance[part, part])
            axes = axes[:, variances > most**2]
            loose[part, part] = axes @ axes.T
            names += [f"the {kind} {_axis_name(axis)}" for axis in axes.T]
        if not names:
            return result
        if self.pose is None or len(names) > (1 if result.planar else 6 - FEWEST_MEASURED):
            return None
        warning = (
            f"Not measured, in the target's axes: {' and '.join(names)}. The prior's value is kept. "
            "Drive where walls or objects face every way, as round a corner."
        )
        return replace(
            result,
            transform=displaced(result.transform, loose @ error_vector(result.transform, self.pose)),
            covariance=mapped(np.eye(6) - loose, result.covariance) + mapped(loose, self.covariance),
            warnings=(*result.warnings, warning),
        )

    def restored(self, result: Registration) -> Registration:
        """In the caller's frames, with what a user should know of the prior."""
        warnings = list(result.warnings)
        if result.accepted and 1 < self.misses(result.transform[None], result.covariance)[0] < np.inf:
            warnings.append(
                "The result is far from the prior, or TF's value. Check which frames that is for."
            )
        if (rest := self._out_of_plane) is None:
            return replace(result, warnings=tuple(warnings))
        covariance, block = result.covariance.copy(), np.ix_(OUT_OF_PLANE, OUT_OF_PLANE)
        covariance[block] += (diagonal_covariance(*UNKNOWN) if self.pose is None else self.covariance)[block]
        warnings.append(
            "Not measured, as 2D lasers cannot: the height, roll and pitch. "
            + ("They are given as 0; measure them by hand." if self.pose is None else "The prior's are kept.")
        )
        return replace(
            result,
            transform=result.transform @ rest,
            covariance=covariance,
            warnings=tuple(warnings),
            alternatives=tuple(replace(one, transform=one.transform @ rest) for one in result.alternatives),
        )


def _axis_name(axis: Array) -> str:
    nearest = int(np.abs(axis).argmax())
    return (
        "xyz"[nearest]
        if abs(axis[nearest]) > 0.97
        else "({:.2f} {:.2f} {:.2f})".format(*axis * np.sign(axis[nearest]))
    )

"""Flags for what is known already: a prior, gravity, and where the sensors stood."""

import re
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from ..geometry.poses import Array

Prior = Annotated[
    str | None,
    typer.Option(
        metavar="POSE",
        help="Roughly the answer: 'x y z roll pitch yaw' in metres and radians, 'x y z qx qy qz qw', "
        "or a matrix by rows.",
    ),
]
PriorSigma = Annotated[
    str | None,
    typer.Option(metavar="NUMBERS", help="Its σ: 'metres radians', or one for each of x y z roll pitch yaw."),
]
Gravity = Annotated[
    str | None,
    typer.Option(
        metavar="XYZ", help="The way down: 'x y z' in both clouds, or the source's and then the target's."
    ),
]
Viewpoint = Annotated[
    str | None,
    typer.Option(metavar="XYZ", help="Where its sensor stood. Unset, the file says, or the origin."),
]


def numbers(flag: str, text: str, *counts: int) -> "Array":
    import numpy as np

    try:
        values = np.array(re.sub(r"[][(),;]", " ", text).split(), float)
    except ValueError:
        values = np.zeros(0)
    if len(values) not in counts or not np.isfinite(values).all():
        raise ValueError(f"{flag} must be {' or '.join(map(str, counts))} numbers, not {text!r}")
    return values


def hints_from(prior: str | None, sigma: str | None, gravity: str | None) -> dict[str, Any]:
    """As the keywords of `register`, and checked."""
    import numpy as np

    from ..odometry.extrinsics import parse_pose
    from ..registration import Hints

    hints: dict[str, Any] = {}
    if prior is not None:
        values = numbers("--prior", prior, 6, 7, 12, 16)
        is_matrix = len(values) > 7
        hints["prior"] = (
            np.append(values, [0, 0, 0, 1])[:16].reshape(4, 4) if is_matrix else parse_pose(prior, "--prior")
        )
    if sigma is not None:
        sigmas = numbers("--prior-sigma", sigma, 2, 6)
        if prior is None or sigmas.min() <= 0:
            raise ValueError("--prior-sigma needs --prior, and numbers above 0")
        hints["prior_covariance"] = np.diag(sigmas.repeat(6 // len(sigmas)) ** 2)
    if gravity is not None:
        hints["gravity"] = numbers("--gravity", gravity, 3, 6).reshape(-1, 3).squeeze()
    Hints.checked(*map(hints.get, ("prior", "prior_covariance", "gravity")))
    return hints

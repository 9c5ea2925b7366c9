"""Flags for what is known already: a prior, gravity, and where the sensors stood."""

from typing import Annotated, Any, NamedTuple

import typer

POSE = "'x y z roll pitch yaw' in metres and radians, 'x y z qx qy qz qw', or a matrix by rows"
Viewpoint = Annotated[
    str | None, typer.Option(metavar="XYZ", help="Where its sensor stood. Unset, the file says, or 0 0 0.")
]


class HintFlags(NamedTuple):
    prior: Annotated[str | None, typer.Option(metavar="POSE", help=f"Roughly the answer: {POSE}.")] = None
    prior_sigma: Annotated[
        str | None,
        typer.Option(metavar="NUMBERS", help="Its σ: 'metres radians', or one for each of six axes."),
    ] = None
    gravity: Annotated[
        str | None,
        typer.Option(metavar="XYZ", help="The way down: in both clouds, or in source, then target."),
    ] = None

    def keywords(self) -> dict[str, Any]:
        """Of `register`, and checked."""
        import numpy as np

        from ..odometry.extrinsics import parse_numbers, parse_pose
        from ..registration import Hints

        prior = covariance = gravity = None
        if self.prior is not None:
            values = parse_numbers("--prior", self.prior, 6, 7, 12, 16)
            if len(values) > 7:
                prior = np.append(values, [0, 0, 0, 1])[:16].reshape(4, 4)
            else:
                prior = parse_pose(self.prior, "--prior")
        if self.prior_sigma is not None:
            sigmas = parse_numbers("--prior-sigma", self.prior_sigma, 2, 6)
            if prior is None or sigmas.min() <= 0:
                raise ValueError("--prior-sigma needs --prior, and numbers above 0")
            covariance = np.diag(sigmas.repeat(6 // len(sigmas)) ** 2)
        if self.gravity is not None:
            gravity = parse_numbers("--gravity", self.gravity, 3, 6).reshape(-1, 3).squeeze()
        Hints.checked(prior, covariance, gravity)
        hints = {"prior": prior, "prior_covariance": covariance, "gravity": gravity}
        return {name: hint for name, hint in hints.items() if hint is not None}

"""The way down from an IMU whose orientation may be against another world."""

from types import SimpleNamespace as Fields

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from pmc_registration.streams.gravity import ImuGravity

TILTED = Rotation.from_euler("y", 15, degrees=True)


def down_after(world, seconds=6.0, strength=9.81, push=lambda _: (0, 0, 0), rate=0.0):
    """The sensor is tilted, and turns at `rate`. `push` is its acceleration in the vehicle's axes."""
    gravity = ImuGravity()
    for time in np.arange(0, seconds, 0.02):
        orientation = world * Rotation.from_euler("z", 0.4 + rate * time) * TILTED
        felt = TILTED.inv().apply(np.add(push(time), (0, 0, 9.81))) * strength / 9.81
        vectors = orientation.as_quat(), felt, TILTED.inv().apply([0, 0, rate])
        q, a, w = (Fields(**dict(zip("xyzw", one, strict=False))) for one in vectors)
        stamp = Fields(sec=int(time), nanosec=round(time % 1 * 1e9))
        message = Fields(header=Fields(stamp=stamp), orientation=q, linear_acceleration=a, angular_velocity=w)
        message.orientation_covariance = message.linear_acceleration_covariance = [0.0]
        gravity.add(message)
    return TILTED.apply(gravity.down_at(seconds - 0.5))


@pytest.mark.parametrize("strength", [9.81, 1.0])
@pytest.mark.parametrize(
    "world",
    [
        Rotation.from_euler("x", np.pi),
        (Rotation.from_euler("z", 0.4) * TILTED).inv() * Rotation.from_euler("x", 1e-4),
    ],
    ids=["z down", "the first orientation"],
)
def test_the_acceleration_overrules_it(world, strength):
    with pytest.warns(UserWarning, match="orientation disagrees"):
        assert down_after(world, strength=strength) == pytest.approx([0, 0, -1], abs=1e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "drive",
    [
        {"push": lambda time: (3.0 * (time > 2), 0, 0)},
        {"push": lambda _: (0, 3.0, 0), "rate": 0.3},
        {"push": lambda _: (0.5, 0, -9.81)},
    ],
    ids=["speeding up", "in a roundabout", "with gravity taken out"],
)
def test_a_sound_orientation_holds_where_the_acceleration_does_not(drive):
    assert down_after(Rotation.identity(), **drive) == pytest.approx([0, 0, -1], abs=1e-6)

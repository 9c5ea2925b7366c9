"""The covariance against the true errors."""

import numpy as np
import pytest

from scenarios.covariances import CHI2_95, simulated, squared_errors, squared_misses, triples

VECTOR_PATHS = ["widest"]


def test_registration_covariance_is_neither_smug_nor_vague():
    squares = squared_errors(simulated(32, 0.02, range(2000, 2030)))
    assert len(squares) >= 28
    assert np.mean(squares <= CHI2_95) >= 0.85
    assert np.median(squares) > 1


@pytest.mark.parametrize("sensor", ["32-beam LiDAR (NCLT)", "solid-state LiDAR (E1R)"])
def test_cycles_of_real_scans_close_within_their_covariance(data, sensor):
    squares = squared_misses(triples(data, sensor)[::5], 8)
    assert len(squares) == 8 and np.sum(squares <= CHI2_95) >= 7 and np.median(squares) > 0.3

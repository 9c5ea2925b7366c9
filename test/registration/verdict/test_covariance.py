"""The covariance against the true errors."""

import numpy as np
from support import needs


def test_registration_covariance_is_neither_smug_nor_vague():
    needs.module("open3d")
    from benchmarks.covariance import CHI2_95, simulated, squared_errors

    squares = squared_errors(simulated(32, 0.02, range(2000, 2030)))[:, 0]
    assert len(squares) >= 28
    assert np.mean(squares <= CHI2_95) >= 0.85
    assert np.median(squares) > 1

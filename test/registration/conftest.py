import pytest
from support import needs

import pmc_registration as pmc


@pytest.fixture(scope="session")
def street():
    """Source, target and T_target_source."""
    needs.module("open3d")
    from pmc_registration.simulation import street_pair

    return street_pair(0)


@pytest.fixture(scope="session")
def street_result(street):
    return pmc.register(*street[:2], time_budget=None)

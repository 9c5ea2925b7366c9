import pytest
from support import needs

import pmc_registration as pmc


def pytest_generate_tests(metafunc):
    """A module of many slow registrations may name fewer `VECTOR_PATHS`."""
    paths = getattr(metafunc.module, "VECTOR_PATHS", ["widest", "portable"])
    metafunc.parametrize("each_end_of_the_vector_paths", paths, indirect=True, scope="module")


@pytest.fixture(scope="module", autouse=True)
def each_end_of_the_vector_paths(request):
    """The paths round differently, which shows up any test that rounding decides."""
    with pytest.MonkeyPatch.context() as patch:
        if request.param == "portable":
            patch.setenv("PMC_VECTOR_PATH", "portable")
        yield


@pytest.fixture(scope="session")
def street():
    """Source, target and T_target_source."""
    needs.module("open3d")
    from pmc_registration.simulation import street_pair

    return street_pair(0)


@pytest.fixture(scope="module")
def street_result(street, each_end_of_the_vector_paths):
    return pmc.register(*street[:2], time_budget=None)

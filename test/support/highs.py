"""Ubuntu 22.04's SciPy has no HiGHS. A test module that imports this fixture skips its "mip" tests there."""

import pytest

from . import needs


@pytest.fixture(autouse=True)
def needs_highs(request):
    if "mip" in request.node.name and not hasattr(needs.module("scipy.optimize"), "milp"):
        needs.lacking("needs SciPy 1.9 or later")

import os
import subprocess
import sys

import pytest

from pmc_registration.ros.middleware import loss_hint, router_hint


@pytest.mark.parametrize("name", ["rmw_fastrtps_cpp", "rmw_cyclonedds_cpp", "rmw_zenoh_cpp"])
def test_each_middleware_gets_only_its_own_advice(name):
    advice = loss_hint(name) + router_hint(name)
    own = {"fastrtps": "fastdds_large_clouds.xml", "cyclone": "rmem_max", "zenoh": "rmw_zenohd"}
    assert all((word in advice) == (kind in name) for kind, word in own.items())


def test_the_demo_does_not_reach_for_a_users_zenoh_router():
    script = "from pmc_registration.ros.loopback import *; isolate(); print(os.getenv('RMW_IMPLEMENTATION'))"
    env = os.environ | {"RMW_IMPLEMENTATION": "rmw_zenoh_cpp"}
    assert subprocess.check_output([sys.executable, "-c", script], env=env, text=True) == "None\n"

"""A ROS network of one's own on this machine, for the demo, the tests and the benchmarks."""

import functools
import os
import random
import socket

# Clear of the low numbers that people choose, and of the ports that Linux hands out from domain 102 on.
DOMAINS = range(50, 101)
# Each of these can send DDS traffic to other machines.
OUTWARD = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "CYCLONEDDS_URI",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
)


@functools.cache
def isolate() -> socket.socket:
    """Keeps this process and its children on loopback, in a domain of their own. Call it before rclpy starts.

    The socket, a name without a file, reserves the domain until this process ends.
    """
    for name in OUTWARD:
        os.environ.pop(name, None)
    if "zenoh" in os.environ.get("RMW_IMPLEMENTATION", ""):  # it ignores the range, and needs a router
        del os.environ["RMW_IMPLEMENTATION"]
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    reservation = socket.socket(socket.AF_UNIX)
    for domain in random.sample(DOMAINS, len(DOMAINS)):
        try:
            reservation.bind(f"\0pmc_registration/domain/{domain}")
        except OSError:
            continue
        os.environ["ROS_DOMAIN_ID"] = str(domain)
        return reservation
    raise OSError(f"all {len(DOMAINS)} ROS domains for demos and tests are in use")

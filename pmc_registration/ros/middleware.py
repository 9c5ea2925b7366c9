"""What to advise when messages do not arrive, by the name of the middleware in use."""


def loss_hint(middleware: str) -> str:
    hint = "large best-effort clouds get lost in transport: make the publisher reliable"
    if "fastrtps" in middleware or "fastdds" in middleware:
        return (
            f"{hint}, or start it with FASTRTPS_DEFAULT_PROFILES_FILE (after Jazzy, "
            "FASTDDS_DEFAULT_PROFILES_FILE) set to share/pmc_registration/config/fastdds_large_clouds.xml"
        )
    return (
        f"{hint}, or raise net.core.rmem_max and Cyclone's receive buffer"
        if "cyclone" in middleware
        else hint
    )


def router_hint(middleware: str) -> str:
    """To end a sentence with. Under Zenoh, nodes find each other only through a router."""
    return "; Zenoh also needs its router: ros2 run rmw_zenoh_cpp rmw_zenohd" * ("zenoh" in middleware)

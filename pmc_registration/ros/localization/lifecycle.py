"""What rclpy's managed nodes lack."""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node

KINDS = {
    "timers": "destroy_timer",
    "subscriptions": "destroy_subscription",
    "services": "destroy_service",
    "guards": "destroy_guard_condition",
    "publishers": "destroy_publisher",
}


def checkpoint(node: Node) -> Callable[[], None]:
    """Gives a function that destroys whatever the node creates from now on."""
    before = {kind: list(getattr(node, kind)) for kind in KINDS}

    def restore() -> None:
        for kind, destroy in KINDS.items():
            for one in [one for one in getattr(node, kind) if one not in before[kind]]:
                if getattr(one, "topic", "") != "/clock":  # rclpy's own, if use_sim_time was set meanwhile
                    getattr(node, destroy)(one)

    return restore


def refuse_invalid_transitions(node: Node) -> None:
    """rclpy raises at one, which would end the node."""
    service = next(one for one in node.services if one.srv_name.endswith("change_state"))
    change = service.callback

    def guarded(request: Any, response: Any) -> Any:
        try:
            return change(request, response)
        except RuntimeError as error:
            node.get_logger().warning(f"transition refused: {error}")
            response.success = False
            return response

    service.callback = guarded

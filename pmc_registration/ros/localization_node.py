"""The node amcl: a managed node that stands in for Nav2's AMCL, and needs no initial pose."""

import sys
from typing import Any

from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn

from ..config.localization import AmclSettings
from ..config.node import LOCALIZATION_NODE_GROUPS, ReceptionSettings
from ..geometry.poses import Array
from .common.parameters import Parameters, declare
from .common.reception import hasten_reception
from .common.spin import run
from .localization.bond import Bond
from .localization.hints import INITIAL_POSE
from .localization.lifecycle import checkpoint, refuse_invalid_transitions
from .localization.wiring import Wiring

SUCCESS, FAILURE = TransitionCallbackReturn.SUCCESS, TransitionCallbackReturn.FAILURE


class LocalizationNode(LifecycleNode):
    def __init__(self) -> None:
        super().__init__("amcl")
        self._settings = Parameters(self, *LOCALIZATION_NODE_GROUPS, others=INITIAL_POSE)
        for name, spec in INITIAL_POSE.items():
            declare(self, name, spec)
        hasten_reception(self, self._settings[ReceptionSettings])
        refuse_invalid_transitions(self)
        self._parts: tuple[Wiring, Bond] | None = None
        self._last_pose: Array | None = None
        self._restore = checkpoint(self)
        if self._settings[AmclSettings].autostart_node:
            if self.trigger_configure() != SUCCESS:
                raise ValueError("autostart_node is on, and the node cannot be configured")
            self.trigger_activate()

    def on_configure(self, _: Any) -> TransitionCallbackReturn:
        try:
            bond = Bond(self, self._settings[AmclSettings].bond_heartbeat_period)
            self._parts = Wiring(self, self._settings, self._last_pose), bond
        except Exception as error:  # rclpy would fail the transition, and not say why
            self.get_logger().error(f"it cannot be configured: {error}")
            self._restore()
            return FAILURE
        return SUCCESS

    def on_activate(self, _: Any) -> TransitionCallbackReturn:
        if self._parts:
            self._parts[0].activate(True)
            self._parts[1].form()
        return SUCCESS

    def on_deactivate(self, _: Any) -> TransitionCallbackReturn:
        if self._parts:
            self._parts[0].activate(False)
            self._parts[1].end()
        return SUCCESS

    def on_cleanup(self, state: Any) -> TransitionCallbackReturn:
        self.on_deactivate(state)
        if self._parts:
            self._parts[0].close()
            self._last_pose, self._parts = self._parts[0].memory.pose, None
        self._restore()
        return SUCCESS

    on_shutdown = on_cleanup


def main(args: list[str] | None = None) -> int:
    return run(LocalizationNode, args, lambda node: node.on_deactivate(None) == SUCCESS)


if __name__ == "__main__":
    sys.exit(main())

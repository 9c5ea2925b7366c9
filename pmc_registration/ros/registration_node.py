"""The node pmc_registration: two clouds in, a pose with a verdict out."""

import sys
import threading
import time
from dataclasses import replace
from functools import partial

from rclpy.node import Node
from std_srvs.srv import Trigger

from ..config.node import (
    FIXED_AT_START,
    NODE_GROUPS,
    CalibrationSettings,
    InputSettings,
    OutputSettings,
    ReceptionSettings,
    RelocalizationSettings,
)
from ..config.registration import RegistrationSettings
from ..registration import Registration
from ..streams.messages import JUMP_BACK
from .common.clouds import ReceivedCloud, solve
from .common.frames import Frames
from .common.parameters import Parameters
from .common.publishing import Pictures
from .common.reception import hasten_reception
from .common.services import SlowServices, failure
from .common.spin import run
from .common.worker import Worker
from .registration.calibrating import Calibration
from .registration.diagnostics import Diagnostics, Record
from .registration.gravity import Gravity
from .registration.inputs import Inputs, has_one_topic
from .registration.outputs import Outputs
from .registration.relocalization import Relocalizer, Solved
from .registration.service import answer_register
from .registration.target_view import TargetView

try:
    from pmc_registration_interfaces.msg import RegistrationResult
    from pmc_registration_interfaces.srv import Register
except ImportError:
    RegistrationResult = Register = None

# Points from which one step of describing a map may outlast a budget that suits scans, on every try.
LARGE_MAP = 500_000


class RegistrationNode(Node):
    def __init__(self) -> None:
        super().__init__("pmc_registration")
        self._settings = Parameters(self, *NODE_GROUPS, fixed=FIXED_AT_START, on_change=self._reconfigure)
        hasten_reception(self, self._settings[ReceptionSettings])
        self._record = Record(self)
        self._frames, complain = Frames(self), self._record.complain
        self._gravity = Gravity(self, self._frames, self._settings, complain)
        pictures = Pictures(self._frames)
        self._outputs = Outputs(self, self._frames, pictures, RegistrationResult, complain)
        self._relocalizer = Relocalizer(self, self._settings, self._frames, complain, self._retry)
        self._calibration = (
            Calibration(self, self._settings, self._frames, self._gravity) if self._calibrates() else None
        )
        self._worker = Worker(lambda text: complain(f"a registration failed: {text}"))
        self._publishing = threading.Lock()
        self._epoch = self._published_epoch = 0
        self._last_target: ReceivedCloud | None = None

        self._slow = SlowServices(self)
        self._slow.serve(Trigger, "~/trigger", self._trigger)
        if self._relocalizer.mode != "never":
            self.create_service(Trigger, "~/relocalize", self._relocalize)
        if Register is None:
            self.get_logger().warning(
                "pmc_registration_interfaces is not installed: no ~/result and no ~/register"
            )
        else:
            self._slow.serve(Register, "~/register", self._register)

        self._inputs = Inputs(
            self, self._settings, TargetView(self, pictures, complain), self._submit, self._rewind
        )
        self._reconfigure()
        Diagnostics(self, self._inputs, self._worker, self._record, self._relocalizer)
        self.get_logger().info("ready")

    def _calibrates(self) -> bool:
        wanted = self._settings[CalibrationSettings].calibrate
        has_map = self._settings[InputSettings].map_file or self._relocalizer.mode != "never"
        if wanted and (has_one_topic(self) or has_map):
            raise ValueError("calibrate needs two sensors' topics, and neither map_file nor relocalize")
        if self._settings[CalibrationSettings].further_sources and not wanted:
            raise ValueError("further_sources is for calibrate")
        return wanted

    def _reconfigure(self) -> None:
        self._inputs.reconfigure()
        output, relocalization = self._settings[OutputSettings], self._settings[RelocalizationSettings]
        relocalizes = relocalization.relocalize != "never" or relocalization.publish_map_to_odom
        if relocalizes or output.base_frame or output.child_frame:
            self._frames.listen()

    def _submit(self, source: ReceivedCloud, target: ReceivedCloud) -> None:
        if self._inputs.pairer.mode != "stamp":
            self._relocalizer.notice(target)
        if not self._relocalizer.resting:
            self._worker.submit(partial(self._work, source, target, self._epoch))

    def _retry(self) -> None:
        for source, target in self._inputs.pairer.trigger():
            self._submit(source, target)

    def _rewind(self) -> None:
        self._epoch += 1
        if self._inputs.pairer.jump > JUMP_BACK:  # or a scan has only come out of order
            self._relocalizer.rewind()
        self.get_logger().info("time jumped back: dropped the clouds and the work from before")

    def _work(self, source: ReceivedCloud, target: ReceivedCloud, epoch: int) -> None:
        if epoch != self._epoch:
            self._record.dropped += 1
        elif not self._relocalizer.resting:
            self._solve_and_publish(source, target, epoch)

    def _solve(self, source: ReceivedCloud, target: ReceivedCloud) -> Solved:
        if self._last_target is not None:
            target.inherit(self._last_target)
        self._last_target = target
        settings = self._settings[RegistrationSettings]
        if self._calibration is not None:
            return Solved(self._calibration.add(source, target, settings))
        stands = self._inputs.pairer.mode != "stamp"
        alone = partial(self._solve_alone, source, target, settings, stands)
        if not stands or self._relocalizer.mode == "never":
            return Solved(alone())
        return self._relocalizer.solve(source, target, settings, alone)

    def _solve_alone(
        self, source: ReceivedCloud, target: ReceivedCloud, settings: RegistrationSettings, stands: bool
    ) -> Registration:
        down = partial(self._gravity.between, source.header, target.header, stands)
        result = solve(source, target, settings, down)
        is_map = stands and len(target.prepared(settings)) >= LARGE_MAP
        if is_map and result.timed_out and not result.accepted and not target.had_time:
            self.get_logger().info("describing the map takes longer than time_budget: no limit, this once")
            target.had_time = True
            result = solve(source, target, replace(settings, time_budget=None), down)
        return result

    def _solve_and_publish(self, source: ReceivedCloud, target: ReceivedCloud, epoch: int) -> Registration:
        result = (solved := self._solve(source, target)).result
        with self._publishing:
            if epoch != self._epoch:
                self._record.dropped += 1
                return result
            if epoch != self._published_epoch:
                self._published_epoch = epoch
                self._outputs.rewind()
            settings = self._settings[OutputSettings]
            self._outputs.send_transform(result, source.header, target.header, settings)
            self._record.add(result, time.monotonic() - max(source.arrived, target.arrived))
            self._outputs.publish(result, source, target, settings)
            if epoch == self._epoch:
                self._relocalizer.take(solved, source.header, target)
        return result

    async def _register(self, request: object, response: object) -> object:
        return await answer_register(self._slow, self._settings, request, response)

    async def _trigger(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.message = "no_clouds: a source and a target have not both arrived yet"
        for source, target in self._inputs.pairer.trigger():
            self._relocalizer.notice(target)
            try:
                job = partial(self._solve_and_publish, source, target, self._epoch)
                result = await self._slow.offload(job)
                response.success, response.message = bool(result.accepted), str(result.reason)
            except Exception as error:  # whatever went wrong, the caller gets an answer and the node lives
                response.message = failure(error)
        return response

    def _relocalize(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._relocalizer.search_again()
        response.success, response.message = True, "searching; the pose will go out on initialpose"
        return response


def main(args: list[str] | None = None) -> int:
    return run(RegistrationNode, args)


if __name__ == "__main__":
    sys.exit(main())

"""The node pmc_loop_closure: clouds and odometry in, loops and a corrected path out."""

import math
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from operator import sub
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.node import Node
from std_srvs.srv import Trigger

from ..config.loop_closure import LOOP_NODE_GROUPS, ExtrinsicsSettings, LoopNodeSettings, LoopSettings
from ..config.node import GravitySettings, ReceptionSettings
from ..geometry.poses import Array
from ..io.results_folder import KEYFRAMES, MAPPING, ResultsFolder
from ..loop_closure.mapper import Mapper
from ..loop_closure.results import summary_of
from ..mapping.steps import Kind
from ..odometry.deskew import Deskewer
from ..odometry.extrinsics import Extrinsics
from ..streams.messages import stamp_of
from ..streams.odometry import PATHS, POSES, RESTART, Odometry, OdometryPairer
from ..streams.records import MAX_POINTS
from .common.cloud_input import Input
from .common.clouds import ReceivedCloud
from .common.frames import FrameError, Frames
from .common.gravity import WayDown
from .common.parameters import Parameters
from .common.reception import hasten_reception
from .common.services import SlowServices, failure
from .common.spin import run
from .common.status import (
    ERROR,
    MANY_MISSING,
    MEMORY,
    OK,
    SILENCE,
    WARN,
    Faults,
    input_status,
    report_every_second,
    status,
)
from .common.subscription import AdaptiveSubscription
from .common.worker import Worker
from .loops.outputs import LoopOutputs
from .loops.saving import Saving
from .loops.views import LoopViews

# Odometry messages that may wait while the executor is busy: a second of fast odometry.
ODOMETRY_DEPTH = 200
ODOMETRY = (*POSES, *PATHS)


class LoopClosureNode(Node):
    def __init__(self) -> None:
        super().__init__("pmc_loop_closure")
        fixed = [name for group in LOOP_NODE_GROUPS for name in group.specs()]
        parameters = Parameters(self, *LOOP_NODE_GROUPS, fixed=fixed)
        hasten_reception(self, parameters[ReceptionSettings])
        settings = parameters[LoopNodeSettings]
        self._extrinsics = Extrinsics(parameters[ExtrinsicsSettings].mounting)
        self._closer, folder = _open(settings, parameters[LoopSettings], self.get_logger().warning)
        self._lock = threading.Lock()
        """Held by whichever thread uses the closer."""
        self._counts = self._closer.counts
        self._session = 0
        self._dropped = deque([(0, 0)], int(MEMORY))
        """The clouds that were unpaired and skipped, up to each of the last seconds."""
        self._complain = Faults(self)
        self._last_odometry: float | None = None
        self._newest, self._deskewer = -math.inf, Deskewer()

        self._frames = Frames(self)
        self._frames.listen()
        self._outputs = LoopOutputs(self, self._closer, self._extrinsics)
        self._views = LoopViews(
            self, self._closer, self._lock, self._extrinsics, self._frames, settings, self._complain
        )
        self.saving = Saving(self, self._closer, self._lock, self._extrinsics, folder, self._complain)
        self._down = WayDown(self, self._frames, parameters[GravitySettings])
        self._pairer: OdometryPairer[ReceivedCloud] = OdometryPairer(settings.queue_size)
        self._worker = Worker(lambda text: self._complain(f"a cloud failed: {text}"), settings.queue_size)
        self._slow = SlowServices(self)
        self._slow.serve(Trigger, "~/save", self._serve_save)
        self._cloud = Input(self, "cloud", lambda: MAX_POINTS, self._add_cloud)
        self._odom = AdaptiveSubscription(self, ODOMETRY, "odom", self._add_odometry, ODOMETRY_DEPTH)
        report_every_second(self, self._statuses)
        self.get_logger().info(f"ready, with {len(self._closer)} keyframes")

    def _add_cloud(self, cloud: ReceivedCloud) -> None:
        self._submit(self._pairer.add_cloud(cloud, stamp_of(cloud)))

    def _add_odometry(self, message: Any) -> None:
        self._last_odometry = time.monotonic()
        try:
            is_path = hasattr(message, "poses")
            poses = Odometry.along(message, self._newest) if is_path else [Odometry.of(message)]
        except ValueError as error:
            self._complain(f"refused a pose on {self._odom.topic}: {error}")
            return
        for odometry in poses:
            self._newest = odometry.stamp
            self._submit(self._pairer.add_odometry(odometry))

    def _submit(self, pairs: list[tuple[ReceivedCloud, Odometry]]) -> None:
        for cloud, odometry in pairs:
            self._worker.submit(partial(self._work, cloud, odometry, self._pairer.restarts))

    def _work(self, cloud: ReceivedCloud, odometry: Odometry, session: int) -> None:
        lookup = partial(self._frames.lookup, stamp=cloud.header.stamp)
        try:
            scan = self._extrinsics.scan(
                cloud.decoded(), cloud.header.frame_id, odometry, lookup, self._gravity(cloud)
            )
        except FrameError as error:
            self._complain(f"the extrinsics are unknown; publish them on TF, or set mounting: {error}")
            return
        with self._lock:
            if session != self._session:
                self._session = session
                self._closer.start_session()
                self.get_logger().info(f"{RESTART}: a new session starts")
            before = len(self._closer)
            loops = self._closer.add_scan(self._deskewer.add(scan))
            if len(self._closer) > before:
                if self._closer.last_step not in (Kind.CONFIRMED, Kind.UNCONFIRMED):
                    self._complain.log(self._closer.last_step.value)
                self._outputs.publish(loops, cloud.header.stamp, odometry.base_frame or cloud.header.frame_id)
                self._views.changed(odometry.odom_frame, session)
            self._counts = self._closer.counts

    def _gravity(self, cloud: ReceivedCloud) -> Array | None:
        """It does not wait for TF: a missing frame must not hold up every scan."""
        try:
            return self._down.in_cloud(cloud.header, wait=0.0) if self._down.has_source else None
        except FrameError as error:
            self._complain.log(f"a scan goes without gravity: {error}")
            return None

    async def _serve_save(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        try:
            response.message, response.success = await self._slow.offload(self.saving.save), True
        except Exception as error:  # whatever went wrong, the caller gets an answer and the node lives
            response.message = failure(error)
        return response

    def _statuses(self) -> list[DiagnosticStatus]:
        pairer = self._pairer
        self._dropped.append((pairer.unpaired if self._counts["scans"] else 0, self._worker.skipped))
        values = {"skipped": self._worker.skipped, "unpaired": pairer.unpaired, "restarts": pairer.restarts}
        return [input_status(self, self._cloud), status(self, "loops", *self._judge(), self._counts | values)]

    def _judge(self) -> tuple[bytes, str]:
        if fault := self._complain.recent:
            return ERROR, fault
        if self._last_odometry is None or time.monotonic() - self._last_odometry > SILENCE:
            hint = "" if self._odom.publishers else ": nothing publishes it; check the remapping of odom"
            return WARN, f"{self._odom.topic} is silent{hint}"
        if self._pairer.unpaired and not self._counts["scans"]:
            return WARN, self._pairer.clock_fault or "clouds arrive, but no odometry has stamps around theirs"
        unpaired, skipped = map(sub, self._dropped[-1], self._dropped[0])
        if unpaired > MANY_MISSING:
            return (
                WARN,
                "clouds are dropped before their odometry arrives: it is late, or has gaps; raise queue_size",
            )
        if skipped > MANY_MISSING:
            return WARN, "clouds are dropped, as they come too fast: throttle them, or raise queue_size"
        return OK, summary_of(self._counts)


def _open(
    settings: LoopNodeSettings, loop_settings: LoopSettings, warn: Callable[[str], None]
) -> tuple[Mapper, ResultsFolder | None]:
    """Fails at the start, and not after an hour's drive, if the results could not be kept."""
    load = Path(settings.load_keyframes).expanduser() if settings.load_keyframes else None
    keywords = loop_settings.keywords()
    closer = Mapper(**keywords) if load is None else Mapper.load(load, **keywords)
    if not settings.output_folder:
        return closer, None
    folder = ResultsFolder(Path(settings.output_folder).expanduser(), MAPPING, warn, load)
    if folder.holds_another_run:
        kept = folder.path / KEYFRAMES
        raise ValueError(f"{kept} would be lost: give it as load_keyframes, or change output_folder")
    return closer, folder


def main(args: list[str] | None = None) -> int:
    return run(LoopClosureNode, args, lambda node: node.saving.finish())


if __name__ == "__main__":
    sys.exit(main())

"""The node pmc_loop_closure: clouds and odometry in, loops and a corrected path out."""

import math
import sys
import threading
import time
from functools import partial
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.node import Node
from std_srvs.srv import Trigger

from ..config.loop_closure import LOOP_NODE_GROUPS, ExtrinsicsSettings, LoopNodeSettings, LoopSettings
from ..config.node import ReceptionSettings
from ..loop_closure import LoopCloser
from ..loop_closure.results import FILES, summary_of, write_results
from ..odometry.deskew import Deskewer
from ..odometry.extrinsics import Extrinsics
from ..streams.messages import stamp_of
from ..streams.odometry import PATHS, POSES, RESTART, Odometry, OdometryPairer
from ..streams.records import MAX_POINTS
from .common.cloud_input import Input
from .common.clouds import ReceivedCloud
from .common.frames import FrameError, Frames
from .common.parameters import Parameters
from .common.reception import hasten_reception
from .common.services import SlowServices, failure
from .common.spin import run
from .common.status import ERROR, OK, SILENCE, WARN, Faults, input_status, report_every_second, status
from .common.subscription import AdaptiveSubscription
from .common.worker import Worker
from .loops.outputs import LoopOutputs
from .loops.views import LoopViews

# Odometry messages that may wait while the executor is busy: a second of fast odometry.
ODOMETRY_DEPTH = 200
ODOMETRY = (*POSES, *PATHS)


class LoopClosureNode(Node):
    _saves_at_end = False  # rclpy also destroys a node whose start failed

    def __init__(self) -> None:
        super().__init__("pmc_loop_closure")
        fixed = [name for group in LOOP_NODE_GROUPS for name in group.specs()]
        parameters = Parameters(self, *LOOP_NODE_GROUPS, fixed=fixed)
        hasten_reception(self, parameters[ReceptionSettings])
        self._settings = settings = parameters[LoopNodeSettings]
        self._extrinsics = Extrinsics(parameters[ExtrinsicsSettings].mounting)
        self._closer = _open(settings, parameters[LoopSettings])
        self._lock = threading.Lock()
        """Held by whichever thread uses the closer."""
        self._counts, self._loaded = self._closer.counts, len(self._closer)
        self._session = 0
        self._complain = Faults(self)
        self._last_odometry: float | None = None
        self._newest, self._deskewer = -math.inf, Deskewer()

        self._frames = Frames(self)
        self._frames.listen()
        self._outputs = LoopOutputs(self, self._closer, self._extrinsics)
        self._views = LoopViews(
            self, self._closer, self._lock, self._extrinsics, self._frames, settings, self._complain
        )
        self._pairer: OdometryPairer[ReceivedCloud] = OdometryPairer(settings.queue_size)
        self._worker = Worker(lambda text: self._complain(f"a cloud failed: {text}"), settings.queue_size)
        self._slow = SlowServices(self)
        self._slow.serve(Trigger, "~/save", self._serve_save)
        self._cloud = Input(self, "cloud", lambda: MAX_POINTS, self._add_cloud)
        self._odom = AdaptiveSubscription(self, ODOMETRY, "odom", self._add_odometry, ODOMETRY_DEPTH)
        report_every_second(self, self._statuses)
        self._saves_at_end = bool(settings.output_folder)
        self.get_logger().info(f"ready, with {self._loaded} keyframes")

    def destroy_node(self) -> None:
        if self._saves_at_end and len(self._closer) > self._loaded:
            try:
                self.get_logger().info(self._save())
            except (OSError, ValueError, ImportError) as error:
                self.get_logger().error(f"the results are not all saved: {error}")
        super().destroy_node()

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
            scan = self._extrinsics.scan(cloud.decoded(), cloud.header.frame_id, odometry, lookup)
        except FrameError as error:
            self._complain(f"the extrinsics are unknown; publish them on TF, or set mounting: {error}")
            return
        with self._lock:
            if session != self._session:
                self._session = session
                self._closer.start_session()
                self.get_logger().info(f"{RESTART}: a new session starts")
            before = len(self._closer)
            scan = self._deskewer.add(scan)
            loops = self._closer.add(scan.points, scan.pose, scan.stamp, scan.covariance)
            if len(self._closer) > before:
                self._outputs.publish(loops, cloud.header.stamp, odometry.base_frame or cloud.header.frame_id)
                self._views.changed(odometry.odom_frame, session)
            self._counts = self._closer.counts

    def _save(self) -> str:
        if not self._settings.output_folder:
            raise ValueError("the parameter output_folder is not set")
        folder = Path(self._settings.output_folder).expanduser()
        with self._lock:
            if not len(self._closer):
                raise ValueError("there is no keyframe yet")
            write_results(self._closer, folder, self._extrinsics.T_base_sensor)
            return f"saved {len(self._closer)} keyframes and {len(self._closer.loops)} loops in {folder}"

    async def _serve_save(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        try:
            response.message, response.success = await self._slow.offload(self._save), True
        except Exception as error:  # whatever went wrong, the caller gets an answer and the node lives
            response.message = failure(error)
        return response

    def _statuses(self) -> list[DiagnosticStatus]:
        pairer = self._pairer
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
        return OK, summary_of(self._counts)


def _open(settings: LoopNodeSettings, loop_settings: LoopSettings) -> LoopCloser:
    """Fails at the start, and not after an hour's drive, if the results could not be kept."""
    load = Path(settings.load_keyframes).expanduser() if settings.load_keyframes else None
    keywords = loop_settings.keywords()
    closer = LoopCloser(**keywords) if load is None else LoopCloser.load(load, **keywords)
    if settings.output_folder:
        folder = Path(settings.output_folder).expanduser()
        folder.mkdir(parents=True, exist_ok=True)
        kept = folder / FILES["keyframes"]
        if kept.exists() and not (load and load.samefile(kept)):
            raise ValueError(f"{kept} would be lost: give it as load_keyframes, or change output_folder")
    return closer


def main(args: list[str] | None = None) -> int:
    return run(LoopClosureNode, args)


if __name__ == "__main__":
    sys.exit(main())

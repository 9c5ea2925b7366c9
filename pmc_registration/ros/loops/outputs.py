"""The loops, as back ends take them."""

from builtin_interfaces.msg import Time
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray, Header

from ...loop_closure import Loop, LoopCloser
from ...odometry.extrinsics import Extrinsics
from ..common.conversions import pose_with_covariance, stamp_message
from ..common.publishing import publisher
from ..common.qos import latched

try:
    from pmc_registration_interfaces.msg import Loop as LoopMessage
except ImportError:
    LoopMessage = None

# A back end that starts late can still ask for this many loops.
KEPT = 1000


class LoopOutputs:
    def __init__(self, node: Node, closer: LoopCloser, extrinsics: Extrinsics) -> None:
        self._closer, self._extrinsics, self._logger = closer, extrinsics, node.get_logger()
        self._stamps: dict[int, Time] = {}
        """By keyframe, to the nanosecond: seconds as a float keep only a quarter of a microsecond."""
        self._retractions = 0
        self._lio_sam = publisher(node, Float64MultiArray, "lio_loop/loop_closure_detection", 100)
        if LoopMessage is None:
            self._logger.warning("pmc_registration_interfaces is not installed: no ~/loops or ~/retracted")
        else:
            self._loops = publisher(node, LoopMessage, "~/loops", latched(KEPT))
            self._retracted = publisher(node, LoopMessage, "~/retracted", latched(KEPT))

    def publish(self, loops: list[Loop], stamp: Time, frame: str) -> None:
        """Call it for each new keyframe, with its stamp and what `add` returned."""
        self._stamps[len(self._closer) - 1] = stamp
        retracted = self._closer.retracted[self._retractions :]
        self._retractions += len(retracted)
        if retracted:  # within one keyframe a loop may come and go, or go and come
            standing = self._closer.loops
            retracted = [loop for loop in retracted if loop not in standing and loop not in loops]
            loops = [loop for loop in loops if loop in standing]
        for loop in retracted:
            self._logger.warning(f"retracted the loop from keyframe {loop.source_id} to {loop.target_id}")
            if LoopMessage is not None:
                self._retracted.publish(self._message(loop, frame))
        for loop in loops:
            self._logger.info(f"loop from keyframe {loop.source_id} to {loop.target_id}")
            if LoopMessage is not None:
                self._loops.publish(self._message(loop, frame))
            if loop.same_session:
                self._lio_sam.publish(Float64MultiArray(data=[loop.source_stamp, loop.target_stamp]))

    def _message(self, loop: Loop, frame: str) -> LoopMessage:
        between = loop.for_base(self._extrinsics.T_base_sensor)
        target_stamp = self._stamps.get(loop.target_id, stamp_message(loop.target_stamp))
        return LoopMessage(
            source_header=Header(stamp=self._stamps[loop.source_id], frame_id=frame),
            target_header=Header(stamp=target_stamp, frame_id=frame),
            source_id=loop.source_id,
            target_id=loop.target_id,
            same_session=loop.same_session,
            pose=pose_with_covariance(between.transform, between.covariance),
            confidence=loop.confidence,
            overlap=loop.overlap,
            rmse=loop.rmse,
        )

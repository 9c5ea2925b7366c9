"""The node's map: from a topic, or from a file."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from rclpy.node import Node

from ...clock import Clock
from ...config.localization import AmclSettings, MapSettings
from ...config.registration import RegistrationSettings
from ...geometry.cloud import Cloud
from ...geometry.grids import Grid
from ...geometry.poses import extent, make_pose
from ...io import map_yaml
from ...io.clouds import cloud_files
from ...io.inputs import reading
from ...mapping.maps import AnyMap, open_map
from ...streams.clouds import TARGETS, grid_in, is_grid
from ...streams.records import MAX_POINTS
from ..common.cloud_input import Input
from ..common.clouds import ReceivedCloud
from ..common.parameters import Parameters

KINDS = TARGETS[::-1]  # a grid first


class Maps:
    """Calls `on_map` with each new one. `opened` then takes its time, on another thread."""

    def __init__(self, node: Node, parameters: Parameters, on_map: Callable[[], None]) -> None:
        self._log, self._parameters, self._on_map = node.get_logger(), parameters, on_map
        settings = parameters[AmclSettings]
        self.newest: ReceivedCloud | Path | None = None
        self.input: Input | None = None
        if settings.map_file:
            self.newest = Path(settings.map_file).expanduser()
            cloud_files(self.newest)[0].stat()
        else:
            self.input = Input(node, settings.map_topic, lambda: MAX_POINTS, self._receive, KINDS)

    def opened(self, source: ReceivedCloud | Path) -> AnyMap:
        """Raises ValueError or OSError with the cause."""
        given: Cloud | Path
        if isinstance(source, ReceivedCloud):
            given = (
                self._as_costmaps_do(grid_in(source.content)) if is_grid(source.content) else source.decoded()
            )
        elif (file := cloud_files(source)[0]).suffix.lower() in map_yaml.SUFFIXES:
            with reading(file):
                given = self._as_costmaps_do(map_yaml.read_grid(file))
        else:
            given = source
        if isinstance(given, Cloud) and not len(given.points):
            raise ValueError("it has no occupied cell or point")
        clock = Clock.starting_now(None, self._parameters[RegistrationSettings].threads)
        return open_map(given, self._parameters[MapSettings].map_cache, clock)

    def _as_costmaps_do(self, grid: Grid) -> Cloud:
        if (angle := extent(grid.origin)[1]) > 1e-6:
            self._log.warning(
                f"the map's origin is rotated by {angle:.3f} radians. Nav2's costmaps ignore that, and so "
                "does this node; RViz does not. Set the origin's yaw to 0"
            )
        return Cloud.of_grid(replace(grid, origin=make_pose(np.eye(3), grid.origin[:3, 3])))

    def _receive(self, cloud: ReceivedCloud) -> None:
        settings, earlier = self._parameters[AmclSettings], self.newest
        if isinstance(earlier, ReceivedCloud) and (settings.first_map_only or cloud.repeats(earlier)):
            return
        if (frame := cloud.header.frame_id) != settings.global_frame_id.lstrip("/"):
            self._log.warning(f"the map's frame is {frame}, and is taken for {settings.global_frame_id}")
        self.newest = cloud
        self._on_map()

"""--show: the alignment in Open3D's window."""

import os
import sys
import time

from ..geometry.poses import Array
from ..registration import Registration
from .scene import SOURCE_COLOR, TARGET_COLOR, compose
from .summary import verdict

MOST_POINTS = 2_000_000  # of each cloud: still turns smoothly on a laptop's graphics
FRAME_SECONDS = 0.01  # between looks at the mouse, so that an idle window leaves the core free
_NO_WINDOW = "--show cannot open a window, as there is no display with OpenGL; --report needs none"


def check_display() -> None:
    """For before the work: over SSH or in a container there is usually no screen."""
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        raise ValueError(_NO_WINDOW)


def show(result: Registration, source: Array, target: Array) -> None:
    """Returns when the window is closed."""
    import open3d

    scene = compose(result, source, target, MOST_POINTS)
    # Open3D's warnings go to standard output, which belongs to the results.
    with open3d.utility.VerbosityContextManager(open3d.utility.VerbosityLevel.Error):
        window = open3d.visualization.Visualizer()
        if not window.create_window(f"{verdict(result)[0]}: source in orange, target in blue", 1280, 800):
            raise ValueError(_NO_WINDOW)
        try:
            for points, color in ((scene.target, TARGET_COLOR), (scene.aligned, SOURCE_COLOR)):
                cloud = open3d.geometry.PointCloud(open3d.utility.Vector3dVector(points))
                window.add_geometry(cloud.paint_uniform_color(color))
            window.get_render_option().point_size = 2.0
            view = window.get_view_control()
            view.set_lookat([0, 0, 0])
            view.set_front([0, 0, 1] if result.planar else [0.2, -0.7, 0.7])
            view.set_up([0, 1, 0] if result.planar else [0, 0, 1])
            view.set_zoom(0.4)
            while window.poll_events():  # unlike run(), this lets Ctrl-C through
                time.sleep(FRAME_SECONDS)
        finally:
            window.destroy_window()

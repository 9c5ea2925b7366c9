"""--show on a virtual screen."""

import shutil
import signal
import subprocess
import time

import numpy as np
import pytest
from support import needs
from support.command import scans, start

from pmc_registration.cli.scene import SOURCE_COLOR, TARGET_COLOR
from pmc_registration.io import write_cloud

WIDTH, HEIGHT = 1400, 900
PATIENCE = 120  # s


@pytest.fixture
def screen(tmp_path):
    """The display's name, and the file that holds its pixels."""
    program = shutil.which("Xvfb") or needs.lacking("needs Xvfb")
    options = f"-displayfd 1 -nolisten tcp -screen 0 {WIDTH}x{HEIGHT}x24".split()
    with subprocess.Popen(
        [program, *options, "-fbdir", tmp_path], stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            yield f":{int(server.stdout.readline())}", tmp_path / "Xvfb_screen0"
        finally:
            server.terminate()


def shows_both_clouds(framebuffer):
    pixels = np.frombuffer(framebuffer.read_bytes()[-WIDTH * HEIGHT * 4 :], np.uint8).reshape(-1, 4)[:, 2::-1]
    return all(
        (np.abs(pixels / 255 - color) < 0.02).all(axis=1).sum() > 500
        for color in (SOURCE_COLOR, TARGET_COLOR)
    )


def test_the_window_shows_both_clouds_until_ctrl_c(screen, tmp_path):
    display, framebuffer = screen
    files = tmp_path / "source.npy", tmp_path / "target.npy"
    for path, points in zip(files, scans()[:2], strict=True):
        write_cloud(path, points)
    with start("register", *files, "--show", "--json", DISPLAY=display, XDG_SESSION_TYPE="x11") as process:
        try:
            deadline = time.monotonic() + PATIENCE
            while not shows_both_clouds(framebuffer):
                assert process.poll() is None, process.stderr.read()
                assert time.monotonic() < deadline
                time.sleep(0.3)
            process.send_signal(signal.SIGINT)
            output = process.communicate(timeout=PATIENCE)[0]
        finally:
            process.kill()
    assert process.returncode == 130 and len(output.splitlines()) == 1

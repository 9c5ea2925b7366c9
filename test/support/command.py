"""The command as its users run it, and small scans for it."""

import functools
import os
import subprocess
import sys

from pmc_registration.cli.main import run
from pmc_registration.simulation import street_pair

from . import needs

COMMAND = [sys.executable, "-m", "pmc_registration"]


def call(capture, *arguments):
    """In this process, which is quicker. `capture` is capfd, so what libraries print is seen too."""
    capture.readouterr()
    status = run([str(argument) for argument in arguments])
    return subprocess.CompletedProcess(arguments, status, *capture.readouterr())


def start(*arguments, **environment):
    words = [*COMMAND, *map(str, arguments)]
    return subprocess.Popen(
        words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, env=os.environ | environment
    )


def assert_bad_input(done, cause):
    assert (done.returncode, done.stdout) == (2, "")
    assert len(done.stderr.splitlines()) == 1 and cause in done.stderr, done.stderr


@functools.cache
def scans():
    needs.module("open3d")
    return street_pair(0)

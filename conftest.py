"""Lets `colcon test` run with only what rosdep installs: a test that needs a library from pip then skips."""

import os
import sys
from pathlib import Path

import pytest

# Ubuntu 22.04's pytest is older than the `pythonpath` setting.
sys.path.insert(0, str(Path(__file__).parent / "test"))

FROM_PIP = {
    "laspy",
    "lz4",
    "matplotlib",
    "mcap",
    "open3d",
    "playwright",
    "plotly",
    "rich",
    "rosbags",
    "typer",
}


def skip_if_a_library_is_missing(report, failure, path):
    error = failure.value if failure else None
    while error is not None and not isinstance(error, ModuleNotFoundError):
        error = error.__cause__ or error.__context__
    missing = (error.name or "").partition(".")[0] if error else None
    if report.failed and missing in FROM_PIP and os.environ.get("CI") != "true":
        report.outcome, report.longrepr = "skipped", (str(path), 0, f"needs {missing}, from pip")


@pytest.hookimpl(hookwrapper=True)
def pytest_make_collect_report(collector):
    report = (yield).get_result()
    skip_if_a_library_is_missing(report, report.call.excinfo, collector.nodeid)


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item, call):
    skip_if_a_library_is_missing((yield).get_result(), call.excinfo, item.nodeid)

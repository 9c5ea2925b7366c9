"""What a test may need beyond the checkout. Where it is absent the test skips, but in CI it fails."""

import importlib
import os
from pathlib import Path

import pytest


def lacking(reason):
    if os.environ.get("CI") == "true":
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason, allow_module_level=True)


def data_folder():
    folder = os.environ.get("PMC_DATA", "")
    if not folder or not (Path(folder) / "pairs.csv").is_file():
        lacking(f"needs the real scans, and PMC_DATA={folder!r} does not hold them")
    return Path(folder).resolve()


def module(name):
    try:
        return importlib.import_module(name)
    except ImportError as error:
        return lacking(f"needs {name}: {error}")

"""Libraries that only some formats need."""

from importlib import import_module
from typing import Any


def library(name: str, what: str) -> Any:
    """Loaded on first use. A ValueError says how to get one that is missing."""
    try:
        return import_module(name)
    except ImportError as error:
        raise ValueError(
            f"{what} needs {name}, which cannot be loaded ({error}): pip install {name}"
        ) from None

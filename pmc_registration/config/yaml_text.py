"""YAML files. A few lines of aliases can stand for gigabytes, so each is measured before it is built."""

import os
from pathlib import Path
from typing import Any

import yaml

from .encoding import decode_text

MAX_BYTES = 1 << 20  # a hundred times a fully commented parameter file
DEEPEST = 32  # levels of lists and sections; parameter files have five or six
MOST_VALUES = 1_000_000  # with every alias written out


def read_yaml(path: str | os.PathLike[str], max_bytes: int = MAX_BYTES) -> str:
    """Its text, which is safe to build. ValueError names the line, but not the file."""
    with Path(path).open("rb") as file:
        raw = file.read(max_bytes + 1)
    if len(raw) > max_bytes:
        raise ValueError(f"it is too large: the limit for this YAML file is {max_bytes:,} bytes")
    text = decode_text(raw).replace("\xa0", " ")
    try:
        _measure(text.expandtabs(2))
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        hint = "; indent with spaces, not tabs" if "\n\t" in text else ""
        raise ValueError(f"line {line}: not valid YAML: {str(error.problem)[:200]}{hint}") from None
    except yaml.YAMLError:
        raise ValueError("it is not a YAML text") from None
    return text.expandtabs(2)


def plain_values(text: str) -> Any:
    """Lists, dicts and strings. YAML 1.1 would read 010 as 8, and a file named `no` as False."""
    try:
        return yaml.load(text, _loader())
    except yaml.YAMLError as error:
        raise ValueError(f"not valid YAML: {str(error)[:300]}") from None


def _loader() -> Any:
    return getattr(yaml, "CBaseLoader", yaml.BaseLoader)


def _measure(text: str) -> None:
    sizes: dict[str | None, int] = {}
    opened: list[tuple[str | None, int]] = []
    count = 0
    for event in yaml.parse(text, _loader()):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, count))
            sizes[event.anchor] = MOST_VALUES  # an alias of itself has no end
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = count - before
        elif isinstance(event, yaml.ScalarEvent):
            sizes[event.anchor] = 1
        count += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        line = event.start_mark.line + 1 if event.start_mark else 1
        if len(opened) > DEEPEST:
            raise ValueError(f"line {line}: it nests deeper than {DEEPEST} levels")
        if count > MOST_VALUES:
            raise ValueError(f"line {line}: with its aliases it holds over {MOST_VALUES:,} values")

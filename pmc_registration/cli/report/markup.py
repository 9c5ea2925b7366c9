"""What the pages share."""

import html
from collections.abc import Mapping
from importlib.resources import files


def asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def table_rows(facts: Mapping[str, str]) -> str:
    cells = ((html.escape(name.replace("_", " ")), html.escape(value)) for name, value in facts.items())
    return "".join(f"<tr><th>{name}</th><td>{value}</td></tr>" for name, value in cells)

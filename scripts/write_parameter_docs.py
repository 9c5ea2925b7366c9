"""Rewrites config/registration.yaml and the table in docs/nodes.md from the settings."""

import json
import re
import textwrap
from pathlib import Path

from pmc_registration.config.fields import Spec
from pmc_registration.config.node import FIXED_AT_START, NODE_SETTINGS

ROOT = Path(__file__).parents[1]
HEAD = """\
# Every parameter of the registration node, at its default. Copy this file, and pass it as params_file:=.
# 0 means unset. docs/nodes.md has more.
/**:
  ros__parameters:
"""
TABLE_HEAD = "| parameter | default | range | live | meaning |\n|---|---|---|---|---|\n"


def default(spec: Spec) -> str:
    return json.dumps(spec.kind() if spec.default is None else spec.default)


def limits(spec: Spec) -> str:
    low = "above 0" if spec.positive else "" if spec.minimum is None else f"from {spec.minimum:g}"
    high = "" if spec.maximum is None else f"to {spec.maximum:g}"
    numbers = " ".join(filter(None, [low, high, spec.unit]))
    return ", ".join(spec.choices) or numbers + ("; 0 is unset" if spec.optional else "")


def yaml_text() -> str:
    entries = []
    for name, spec in NODE_SETTINGS.items():
        comment = spec.help + (f" ({limits(spec)})" if limits(spec) else "")
        lines = textwrap.wrap(comment, 110, initial_indent="    # ", subsequent_indent="    # ")
        entries.append("\n".join([*lines, f"    {name}: {default(spec)}\n"]))
    return HEAD + "\n".join(entries)


def with_table(page: str) -> str:
    rows = "".join(
        f"| `{name}` | `{default(spec)}` | {limits(spec)} | {'no' if name in FIXED_AT_START else 'yes'} "
        f"| {spec.help} |\n"
        for name, spec in NODE_SETTINGS.items()
    )
    return re.sub(re.escape(TABLE_HEAD) + r"(\|.*\n)*", lambda _: TABLE_HEAD + rows, page)


if __name__ == "__main__":
    (ROOT / "config/registration.yaml").write_text(yaml_text(), encoding="utf-8")
    page = ROOT / "docs/nodes.md"
    page.write_text(with_table(page.read_text(encoding="utf-8")), encoding="utf-8")

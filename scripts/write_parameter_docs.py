"""Rewrites each node's YAML file in config/, and its table in docs/, from the settings."""

import json
import re
import textwrap
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from pmc_registration.config.fields import Spec
from pmc_registration.config.localization import LIVE
from pmc_registration.config.loop_closure import LOOP_NODE_GROUPS
from pmc_registration.config.node import FIXED_AT_START, LOCALIZATION_NODE_GROUPS, NODE_SETTINGS

ROOT = Path(__file__).parents[1]
FILE_HEAD = """\
# Every parameter of the node, at its default. Copy this file, and pass it as params_file:=.
/**:
  ros__parameters:
"""
TABLE_HEAD = "| parameter | default | range | live | meaning |\n|---|---|---|---|---|\n"


def default(spec: Spec) -> str:
    text = json.dumps(spec.kind() if spec.default is None else spec.default)
    return re.sub(r"^(-?\d+)e", r"\1.0e", text)  # YAML reads 1e-05 as text


def limits(spec: Spec) -> str:
    low = "above 0" if spec.positive else "" if spec.minimum is None else f"from {spec.minimum:g}"
    high = "" if spec.maximum is None else f"to {spec.maximum:g}"
    numbers = " ".join(filter(None, [low, high, spec.unit]))
    return ", ".join(spec.choices) or numbers + ("; 0 is unset" if spec.optional else "")


@dataclass(frozen=True)
class Node:
    file: Path
    page: Path
    settings: dict[str, Spec]
    fixed: Collection[str]

    def yaml_text(self) -> str:
        entries = []
        for name, spec in self.settings.items():
            lines = [*textwrap.wrap(spec.help, 104), *filter(None, [limits(spec)])]
            entries.append("".join(f"    # {line}\n" for line in lines) + f"    {name}: {default(spec)}\n")
        return FILE_HEAD + "\n".join(entries)

    def with_table(self, page: str) -> str:
        rows = [
            [
                f"`{name}`",
                f"`{default(spec)}`",
                limits(spec),
                "no" if name in self.fixed else "yes",
                spec.help,
            ]
            for name, spec in self.settings.items()
        ]
        table = TABLE_HEAD + "".join(f"| {' | '.join(row)} |\n" for row in rows)
        return re.sub(re.escape(TABLE_HEAD) + r"(\|.*\n)*", lambda _: table, page)


LOOP_SETTINGS = {name: spec for group in LOOP_NODE_GROUPS for name, spec in group.specs().items()}
AMCL_SETTINGS = {name: spec for group in LOCALIZATION_NODE_GROUPS for name, spec in group.specs().items()}
NODES = [
    Node(
        ROOT / "config/localization.yaml", ROOT / "docs/nav2.md", AMCL_SETTINGS, AMCL_SETTINGS.keys() - LIVE
    ),
    Node(ROOT / "config/registration.yaml", ROOT / "docs/nodes.md", NODE_SETTINGS, FIXED_AT_START),
    Node(ROOT / "config/loop_closure.yaml", ROOT / "docs/slam.md", LOOP_SETTINGS, LOOP_SETTINGS),
]

if __name__ == "__main__":
    for node in NODES:
        node.file.write_text(node.yaml_text(), encoding="utf-8")
        node.page.write_text(node.with_table(node.page.read_text(encoding="utf-8")), encoding="utf-8")

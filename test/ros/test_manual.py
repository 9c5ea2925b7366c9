"""docs/nodes.md and config/ against the code and the running node."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest
import yaml

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/nodes.md").read_text(encoding="utf-8")
WRITER = runpy.run_path(str(ROOT / "scripts/write_parameter_docs.py"))


@pytest.mark.parametrize("node", WRITER["NODES"], ids=lambda node: node.file.stem)
def test_the_parameter_table_and_file_are_those_of_the_settings(node):
    text, page = (path.read_text(encoding="utf-8") for path in (node.file, node.page))
    assert (text, page) == (node.yaml_text(), node.with_table(page)), "run scripts/write_parameter_docs.py"
    values = yaml.safe_load(text)["/**"]["ros__parameters"]
    for name, spec in node.settings.items():
        assert f"| `{name}` |" in page
        assert type(values[name]) is spec.kind and values[name] == (spec.default or spec.kind())


def test_the_topics_and_services_are_those_of_the_running_node(probe, tmp_path):
    from support.ros import interfaces

    listed = set(re.findall(r"^\| `([^`]+)` \| (\w+/\w+) \|", PAGE, re.MULTILINE))
    np.save(tmp_path / "map.npy", np.eye(3))
    probe.start(remap={"__node": "plain"}, calibrate="true")
    probe.start(remap={"__node": "mapped"}, map_file=tmp_path / "map.npy", relocalize="once")

    def found():
        return interfaces(probe, "plain") | interfaces(probe, "mapped")

    expected = {(name.lstrip("/"), kind) for name, kind in listed}
    probe.wait(lambda: found() >= expected, f"all of {expected}")
    assert found() == expected

    view = yaml.safe_load((ROOT / "config/registration.rviz").read_text())["Visualization Manager"][
        "Displays"
    ]
    shown = {
        display["Topic"]["Value"].replace("pmc_registration/", "~/") for display in view if "Topic" in display
    }
    assert shown and shown <= {name for name, _ in listed}

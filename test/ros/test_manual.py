"""docs/nodes.md and config/ against the code and the running node."""

import re
import runpy
from pathlib import Path

import numpy as np
import yaml

from pmc_registration.config.node import NODE_SETTINGS

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/nodes.md").read_text(encoding="utf-8")
STALE = "run scripts/write_parameter_docs.py"


def test_the_parameter_table_and_file_are_those_of_the_settings():
    writer = runpy.run_path(str(ROOT / "scripts/write_parameter_docs.py"))
    text = (ROOT / "config/registration.yaml").read_text(encoding="utf-8")
    assert writer["with_table"](PAGE) == PAGE and text == writer["yaml_text"](), STALE
    assert all(f"| `{name}` |" in PAGE for name in NODE_SETTINGS)
    for name, value in yaml.safe_load(text)["/**"]["ros__parameters"].items():
        spec = NODE_SETTINGS[name]
        assert type(value) is spec.kind and value == (spec.default or spec.kind())


def test_the_topics_and_services_are_those_of_the_running_node(probe, tmp_path):
    listed = set(re.findall(r"^\| `([^`]+)` \| (\w+/\w+) \|", PAGE, re.MULTILINE))
    np.save(tmp_path / "map.npy", np.eye(3))
    probe.start(remap={"__node": "plain"})
    probe.start(remap={"__node": "mapped"}, map_file=tmp_path / "map.npy", relocalize="once")
    graph = probe.node
    queries = (
        graph.get_publisher_names_and_types_by_node,
        graph.get_subscriber_names_and_types_by_node,
        graph.get_service_names_and_types_by_node,
    )

    def found():
        return {
            (re.sub(f"^{node}/", "~/", name.removeprefix(f"{probe.namespace}/")), re.sub("/.*/", "/", kind))
            for node in {"plain", "mapped"} & set(graph.get_node_names())
            for query in queries
            for name, (kind,) in query(node, probe.namespace)
            if not kind.startswith(("rcl_interfaces", "type_description_interfaces"))
        }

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

"""Imports point one way, and only `ros` knows of ROS."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "pmc_registration"
# A part may import from the levels below its own, and from itself.
LEVELS = [
    {"config", "_clique", "_paper", "_registration", "__version__"},
    {"clique"},
    {"registration"},
    {"io", "paper", "simulation"},
    {"loop_closure"},
    {"ros"},
    {"cli"},
    {"__main__", "__init__"},
]
LEVEL_OF = {part: level for level, parts in enumerate(LEVELS) for part in parts}


def imports(path):
    """The absolute name of everything that a file imports, inside functions too."""
    home = path.relative_to(PACKAGE.parent).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = list(home[: len(home) + 1 - node.level]) if node.level else []
            base += node.module.split(".") if node.module else []
            yield from ([*base, alias.name] for alias in node.names)


@pytest.mark.parametrize(
    "part", sorted(p.stem for p in PACKAGE.iterdir() if p.suffix == ".py" or (p / "__init__.py").exists())
)
def test_imports_point_one_way(part):
    paths = [*(PACKAGE / part).rglob("*.py"), *PACKAGE.glob(f"{part}.py")]
    assert paths
    for path in paths:
        for name in imports(path):
            if name[0] == PACKAGE.name and name[1] != part:
                assert LEVEL_OF[name[1]] < LEVEL_OF[part], f"{path.name} imports {'.'.join(name)}"
            is_ros = name[0] in ("rclpy", "tf2_ros", "launch", "launch_ros") or name[0].endswith("_msgs")
            assert part == "ros" or not is_ros, f"{path.name} imports {name[0]}"

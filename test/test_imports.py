"""The layout of docs/architecture.md: imports point one way, and only `ros` knows of ROS."""

import ast
import inspect
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from pmc_registration import registration

PACKAGE = Path(__file__).parents[1] / "pmc_registration"
# A part may import from itself and from those before it.
ORDER = [
    "_clique",
    "_paper",
    "_registration",
    "_tracking",
    "__version__",
    "geometry",
    "config",
    "clock",
    "clique",
]
ORDER += ["registration", "paper", "simulation", "streams", "io", "odometry", "graph", "mapping", "tracking"]
ORDER += ["loop_closure", "localization", "calibration", "multiway", "ros", "cli", "__main__", "__init__"]
JOBS = {"loop_closure", "localization", "calibration", "multiway"}
STAGES = ["cloud", "search", "verdict"]
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path for path in PACKAGE.rglob("*.py")
}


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
                assert ORDER.index(name[1]) < ORDER.index(part), f"{path.name} imports {'.'.join(name)}"
            is_ros = name[0] in ("rclpy", "tf2_ros", "launch", "launch_ros") or name[0].endswith("_msgs")
            assert part == "ros" or not is_ros, f"{path.name} imports {name[0]}"


@pytest.mark.parametrize("stage", STAGES)
def test_no_stage_of_a_registration_imports_a_later_one(stage):
    later = {("registration", name) for name in STAGES[STAGES.index(stage) + 1 :]} | {
        ("registration", "pipeline")
    }
    for path in (PACKAGE / "registration" / stage).glob("*.py"):
        assert not later & {tuple(name[1:3]) for name in imports(path)}, path.name


def outside(part):
    return [path for path in MODULES.values() if PACKAGE / part not in path.parents]


def test_the_rest_of_the_package_uses_only_what_registration_offers():
    doors = {"", *(name for name, one in vars(registration).items() if not inspect.ismodule(one))}
    for path in outside("registration"):
        for name in imports(path):
            if name[:2] == [PACKAGE.name, "registration"]:
                assert ".".join(name[2:]) in doors, f"{path} imports {'.'.join(name)}"


@pytest.mark.parametrize("job", sorted(JOBS))
def test_no_job_imports_another(job):
    for path in (PACKAGE / job).rglob("*.py"):
        assert JOBS & {name[1] for name in imports(path) if name[0] == PACKAGE.name} <= {job}, path


def test_only_the_benchmarks_own_tests_import_them():
    root = PACKAGE.parent
    for path in (*MODULES.values(), *root.glob("scenarios/*.py"), *root.glob("test/**/*.py")):
        if path.parent.name != "benchmarks":
            assert "benchmarks" not in {name[0] for name in imports(path)}, path


def test_no_modules_import_each_other_in_a_circle():
    needs = {
        module: {".".join(name[:end]) for name in imports(path) for end in (-1, None)} & MODULES.keys()
        for module, path in MODULES.items()
    }
    assert set(TopologicalSorter(needs).static_order()) == set(MODULES)


def test_no_module_reaches_for_anothers_private_attributes():
    foreign = {"_exit"}  # of os
    for path in MODULES.values():
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        used = [node for node in nodes if isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr)]
        own = {node.attr for node in used if re.match(r"(self|cls)(\(.*\))?$", ast.unparse(node.value))}
        assert {node.attr for node in used} <= own | foreign, path.name

"""What gets shipped. scripts/check_install.sh goes further, and installs it."""

import ast
import re
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path
from xml.etree import ElementTree

import pmc_registration

ROOT = Path(__file__).resolve().parents[1]
SHIPPED = ("pmc_registration", "src_cpp", "launch", "config", "interfaces", "resource", "scripts")
MADE = shutil.ignore_patterns("__pycache__", "*.so")


def test_every_manifest_has_the_packages_version():
    versions = [
        ElementTree.parse(ROOT / folder / "package.xml").findtext("version") for folder in (".", "interfaces")
    ]
    versions += re.findall(r'\bversion="(.*)"', (ROOT / "setup.py").read_text(encoding="utf-8"))
    assert versions == [pmc_registration.__version__] * 3


def test_the_sdist_holds_every_source_file(tmp_path):
    for folder in SHIPPED:
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=MADE)
    for name in ("setup.py", "pyproject.toml", "MANIFEST.in", "package.xml", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    sources = {str(path.relative_to(tmp_path)) for path in tmp_path.rglob("*") if path.is_file()}
    subprocess.run([sys.executable, "setup.py", "sdist"], cwd=tmp_path, check=True, capture_output=True)
    with tarfile.open(next((tmp_path / "dist").iterdir())) as archive:
        assert not sources - {name.partition("/")[2] for name in archive.getnames()}


def test_package_xml_declares_what_the_nodes_import():
    declared = {one.text for one in ElementTree.parse(ROOT / "package.xml").findall("exec_depend")}
    keys = {
        "numpy": "python3-numpy",
        "scipy": "python3-scipy",
        "tf2_ros": "tf2_ros_py",
        "yaml": "python3-yaml",
    }
    imported = set()
    for path in (ROOT / "pmc_registration/ros").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    needed = {
        keys.get(name, name) for name in imported - sys.stdlib_module_names - {"pmc_registration_interfaces"}
    }
    assert "rclpy" in needed and not needed - declared

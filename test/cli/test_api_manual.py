"""The pages on Python, the command line and files say what the code does."""

import re
import shlex
from pathlib import Path

import pytest
from support.bag_files import write_bag
from support.command import call, scans

import pmc_registration
from pmc_registration.config.registration import RegistrationSettings
from pmc_registration.io import write_cloud
from pmc_registration.io.clouds import READERS

PAGES = [Path(__file__).parents[2] / f"docs/{name}.md" for name in ("files", "cli", "api")]
MANUAL = "".join(page.read_text(encoding="utf-8") for page in PAGES)


def blocks(language):
    return "".join(re.findall(f"```{language}\n(.*?)```", MANUAL, re.DOTALL))


@pytest.fixture
def readers_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source, target, _ = scans()
    write_cloud("source.pcd", source)
    write_cloud("target.pcd", target)
    write_bag(tmp_path, "mcap", [("/front", 1.0, source), ("/rear", 1.0, target)])


def test_lists_every_setting_as_the_code_declares_it():
    section = MANUAL.partition("\n## Settings")[2].partition("\n## ")[0]
    declared = [
        f"| `{name}` | {'unset' if spec.default is None else spec.default} | {spec.unit} | {spec.help} |"
        for name, spec in RegistrationSettings.specs().items()
    ]
    assert [line for line in section.splitlines() if line.startswith("| `")] == declared, "\n".join(declared)


def test_names_all_that_is_public_and_every_format():
    names = [*pmc_registration.__all__, *pmc_registration.Registration.__dataclass_fields__, *READERS]
    assert [name for name in names if not re.search(rf"[`.]{re.escape(name)}\b", MANUAL)] == []


def test_its_python_runs(readers_folder):
    names = {}
    exec(blocks("python"), names)
    assert all(names[result].accepted for result in ("r", "again", "guided", "level"))


def test_its_commands_run(readers_folder, capfd):
    commands = [shlex.split(line)[1:] for line in blocks("sh").splitlines()]
    assert len(commands) > 5
    for command in commands:
        if command[0] != "demo":  # which starts DDS, and has tests of its own
            assert call(capfd, *command, "--time-budget", 0).returncode == 0, command

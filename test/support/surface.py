"""The public surface, one promise a line. `python -m support.surface`, run in test/, writes surface.txt."""

import ast
import dataclasses
import inspect
import re
import tempfile
from pathlib import Path

import numpy as np
import typer

import pmc_registration as pmc
from pmc_registration import paper
from pmc_registration.cli.main import app
from pmc_registration.cli.summary import record
from pmc_registration.config.localization import MapSettings
from pmc_registration.config.loop_closure import LoopSettings
from pmc_registration.config.paper import PresetSettings
from pmc_registration.config.registration import RegistrationSettings

ROOT = Path(__file__).parents[2]
NODES = {"pmc_registration": "registration_node", "pmc_loop_closure": "loop_node"}


def python():
    for home, module in (("pmc", pmc), ("paper", paper)):
        for name in module.__all__:
            yield from _names(f"{home}.{name}", getattr(module, name))
    yield from _names("LoopCloser()", pmc.LoopCloser.__init__)
    for group in (RegistrationSettings, LoopSettings, MapSettings, PresetSettings):
        yield from _settings(group.__name__, group.specs())
    refused = pmc.register([], [])
    yield from (f"reason {code}" for code in inspect.getmodule(type(refused.reason)).SENTENCES)
    yield from (
        f"name Registration.reason.{part}" for part in ("code", "sentence") if getattr(refused.reason, part)
    )
    cloud = np.random.default_rng(0).random((500, 3))
    result = pmc.register(cloud, cloud, time_budget=None)
    yield from _names("Registration.alternatives[]", inspect.getmodule(pmc.Registration).Alternative)
    keyed = {"counts": result.counts, "times": result.times, "json": record(result)}
    keyed["LoopCloser.counts"] = pmc.LoopCloser().counts
    keyed["Calibrator.counts"] = pmc.Calibrator().add([], []).counts
    for kind, keys in keyed.items():
        yield from (f"key {kind} {key}" for key in keys)


def _names(name, thing):
    yield f"name {name}"
    if inspect.isclass(thing):
        fields = (
            [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        )
        for member in {*fields, *(one for one in vars(thing) if one[0] != "_" or one == "__len__")}:
            yield from _names(f"{name}.{member}", getattr(thing, member, None))
    elif inspect.isroutine(thing):
        arguments = inspect.signature(thing).parameters.values()
        required = [one.name for one in arguments if one.default is one.empty and one.kind != one.VAR_KEYWORD]
        yield f"call {name} needs only ({', '.join(required)})"
        for place, one in enumerate(arguments):
            where = f"at {place}" if one.kind == one.POSITIONAL_OR_KEYWORD else one.kind.description
            yield f"argument {name} {one.name} {where}"


def _settings(group, specs):
    for name, spec in specs.items():
        yield f"setting {group} {name} {spec.kind.__name__}"
        yield from (f"setting {group} {name} = {choice}" for choice in spec.choices)


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        for place, one in enumerate(command.params):
            is_flag = one.opts[0].startswith("-")
            yield from (
                f"flag {name} {word}" for word in (one.opts if is_flag else [f"{one.name} at {place}"])
            )


def files():
    for path in ROOT.glob("interfaces/*/*.[ms][sr][gv]"):
        lines = (line.partition("#")[0].split() for line in path.read_text(encoding="utf-8").splitlines())
        # Whole, since any change to a message changes its type's hash.
        yield f"message {path.name} {'; '.join(' '.join(words) for words in lines if words)}"
    for pattern in ("launch/*.launch.py", "config/*.*", "scripts/nodes/*"):
        yield from (f"file {path.relative_to(ROOT)}" for path in ROOT.glob(pattern))
    # Read, not imported: no wheel has `launch`.
    tree = ast.parse((ROOT / "pmc_registration/ros/launching.py").read_text(encoding="utf-8"))
    keys = (key for node in ast.walk(tree) if isinstance(node, ast.Dict) for key in node.keys if key)
    yield from (f"launch {key.value}" for key in keys if re.fullmatch("(?!true|false).*", key.value))


def start_node(probe, name, folder):
    """With every topic that a parameter can switch on. Returns what lists its offers so far."""
    from rcl_interfaces.srv import ListParameters

    from . import ros

    probe.start(NODES[name])
    names = [name]
    if name == "pmc_registration":
        np.save(folder / "map.npy", np.eye(3))
        probe.start(remap={"__node": "mapped"}, map_file=folder / "map.npy", relocalize="once")
        probe.start(remap={"__node": "calibrating"}, calibrate="true")
        names += ["mapped", "calibrating"]
    parameters = probe.call(ListParameters, f"{name}/list_parameters").result.names
    fixed = {f"parameter {name} {one}" for one in parameters if not re.match("qos_|start_type_", one)}
    return lambda: (
        fixed | {f"topic {name} {' '.join(one)}" for node in names for one in ros.interfaces(probe, node)}
    )


def main():
    from . import ros

    lines = {*python(), *commands(), *files()}
    for name in NODES:
        with tempfile.TemporaryDirectory() as folder, ros.Probe(Path(folder)) as probe:
            offers = start_node(probe, name, Path(folder))
            probe.idle(3)
            lines |= offers()
    for path in (*ROOT.glob("examples/*.py"), *ROOT.glob("launch/*.py")):  # users copy these
        for module, names in re.findall(r"^from (pmc_registration\.\S+) import (.*)", path.read_text(), re.M):
            lines |= {f"import {module} {name}" for name in names.split(", ")}
    Path("surface.txt").write_text("".join(line + "\n" for line in sorted(lines)), encoding="utf-8")


if __name__ == "__main__":
    main()

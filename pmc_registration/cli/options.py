"""Options that commands share: --json, a flag for every setting, --config, and checks of output paths."""

import functools
import inspect
import os
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from ..config.fields import SettingsGroup, Spec
from .terminal import WARNING, note

if TYPE_CHECKING:
    from ..io.results_folder import ResultsFolder

Command = Callable[..., Any]

Json = Annotated[
    bool, typer.Option("--json", help="Print the results as JSON; progress goes to standard error.")
]
Show = Annotated[bool, typer.Option("--show", help="Open the result in Open3D's viewer.")]
Folder = Annotated[Path, typer.Option("--output", "-o", help="The folder for the results.")]
_CONFIG = Annotated[
    Path | None,
    typer.Option(metavar="YAML", help="Settings from a file, plain or of ROS parameters. Flags override it."),
]


class Sources(NamedTuple):
    """Where a recorded run's scans and odometry are."""

    inputs: Annotated[
        list[Path],
        typer.Argument(
            metavar="INPUT...", help="A bag; or scans: a folder, a list in a text file, or files."
        ),
    ]
    poses: Annotated[
        Path | None, typer.Option(help="The odometry, as a TUM or KITTI file. With none, KISS-ICP's.")
    ] = None
    cloud_topic: Annotated[str | None, typer.Option(help="The bag's clouds, among several topics.")] = None
    odom_topic: Annotated[str | None, typer.Option(help="The bag's odometry, among several topics.")] = None
    odom_frame: Annotated[str | None, typer.Option(help="The odometry's frame, to take it from TF.")] = None
    trust_odometry: Annotated[
        bool, typer.Option("--trust-odometry", help="Take the odometry as it is, even if the scans disagree.")
    ] = False

    @property
    def name(self) -> str:
        return str(self.inputs[0]) + f" and {len(self.inputs) - 1} more" * (len(self.inputs) > 1)


def with_settings(**groups: type[SettingsGroup] | SettingsGroup) -> Callable[[Command], Command]:
    """Gives a command --config and a flag for each setting, and calls it with each group under its keyword.

    An instance in place of a class gives the command defaults of its own. An argument that is a NamedTuple
    stands for the options that are its fields.
    """
    defaults = {key: group() if isinstance(group, type) else group for key, group in groups.items()}
    specs = {name: spec for group in defaults.values() for name, spec in group.specs().items()}
    values = {name: value for group in defaults.values() for name, value in group.keywords().items()}

    def decorate(command: Command) -> Command:
        own = inspect.signature(command, eval_str=True).parameters.values()
        tuples = {one.name: one.annotation for one in own if hasattr(one.annotation, "_fields")}

        @functools.wraps(command)
        def with_flags(config: Path | None, **arguments: Any) -> Any:
            from ..config.yaml_file import read_settings

            paths = [value for value in arguments.values() if isinstance(value, Path) and value.is_file()]
            check_outputs([path for path in paths if config and path.samefile(config)], [config])
            chosen = values | (read_settings(config, specs) if config else {})
            for name, spec in specs.items():
                if (flag := arguments.pop(name)) is not None:
                    chosen[name] = spec.check_written(name, flag)
            for key, group in defaults.items():
                arguments[key] = type(group)(**{name: chosen[name] for name in group.specs()})
            for key, kind in tuples.items():
                arguments[key] = kind(*map(arguments.pop, kind.__annotations__))
            return command(**arguments)

        keyword, parameters = inspect.Parameter.KEYWORD_ONLY, []
        for one in own:
            fields = inspect.signature(one.annotation).parameters.values() if one.name in tuples else [one]
            parameters += [field.replace(kind=keyword) for field in fields if field.name not in groups]
        added = {"config": _CONFIG} | {name: _flag(spec, values[name]) for name, spec in specs.items()}
        for name, kind in added.items():
            parameters.append(inspect.Parameter(name, keyword, default=None, annotation=kind))
        with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return with_flags

    return decorate


def _flag(spec: Spec, default: Any) -> Any:
    facts = [spec.unit, "|".join(spec.choices), f"default: {'unset' if default in (None, '') else default}"]
    if spec.optional and default is not None:
        facts.append("0 unsets it")
    return Annotated[spec.kind | None, typer.Option(help=f"{spec.help} [{'; '.join(filter(None, facts))}]")]


def open_folder(
    path: Path, names: re.Pattern[str], inputs: Iterable[Path | None], continues: Path | None = None
) -> "ResultsFolder":
    """Before any work: the results can be written there, and displace no input."""
    from ..io.results_folder import ResultsFolder

    with ExitStack() as stack:
        folder = stack.enter_context(ResultsFolder(path, names, lambda text: note(WARNING + text), continues))
        check_outputs(folder.results() or [path / "report.html"], inputs)
        stack.pop_all()
    return folder


def files_record(folder: Path, files: Mapping[str, Path]) -> dict[str, dict[str, str]]:
    """For --json, from the files' drafts."""
    return {"files": {name: str(folder / file.name) for name, file in files.items()}}


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Before any work: each output can be written, and replaces neither an input nor another output."""
    sources = [path for path in inputs if path is not None and path.exists()]
    taken = set()
    for output in filter(None, outputs):
        place = output.resolve()
        for source in sources:
            if place.exists() and place.samefile(source):
                raise ValueError(f"{output} would overwrite the input {source}; choose another name")
            if place.exists() and source.resolve() in place.parents:
                raise ValueError(f"{output} would overwrite a file of the input {source}; rename the output")
        if place.is_char_device():
            continue
        if place in taken:
            raise ValueError(f"{output} is named for two outputs")
        if place.is_dir():
            raise ValueError(f"{output} is an existing folder; choose another name")
        if not place.parent.is_dir():
            raise ValueError(f"{output} cannot be written: there is no folder {output.parent}")
        if not os.access(place.parent, os.W_OK):
            raise ValueError(f"{output} cannot be written: the folder {output.parent} is read-only")
        taken.add(place)

"""The commands under one name, and the one place where an error becomes a line and an exit status."""

import os
import sys
from typing import Annotated, NoReturn

import typer

from .. import __version__
from .bag import bag
from .clique import clique
from .demo import demo
from .localize import localize
from .loops import loops
from .merge import merge
from .register import register
from .terminal import (
    BAD_INPUT,
    INTERRUPTED,
    cause_of,
    interrupt,
    note,
    on_ending,
    outliving_readers,
    python_warnings_as_notes,
)

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # plain help, which spares importing rich
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in (register, bag, loops, merge, localize, clique, demo):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Register point clouds, with a verdict that a SLAM back end can trust.

    Exit status: 0 done, 1 refused, 2 bad input.
    """


@outliving_readers()
def run(arguments: list[str]) -> int:
    """Runs one command line and returns its exit status."""
    try:
        with on_ending(interrupt), python_warnings_as_notes():
            status = app(arguments or ["--help"], prog_name="pmc-registration", standalone_mode=False)
        sys.stdout.flush()
    except (KeyboardInterrupt, typer.Abort):
        return INTERRUPTED
    except Exception as error:
        cause = cause_of(error)
        if cause is None or os.environ.get("PMC_TRACEBACK"):
            raise
        note("error: " + " ".join(line.strip() for line in cause.splitlines()))
        return BAD_INPUT
    return status or 0


def main() -> NoReturn:
    sys.exit(run(sys.argv[1:]))

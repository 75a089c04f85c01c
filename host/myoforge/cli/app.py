"""The `myoforge` command. A verb's file imports the library inside its function, to start fast."""

import importlib
import io
import logging
import sys
from typing import Annotated

import typer

from myoforge.cli.groups import with_groups
from myoforge.cli.output import NoteHandler, console
from myoforge.errors import MyoforgeError

VERBS = {
    "Start here": ["demo"],
    "Recordings": ["record", "inspect", "convert", "features", "generate"],
    "Models": ["train", "search", "predict", "compare", "report", "calibrate"],
    "Boards": ["build", "flash", "hil", "monitor", "virtual"],
}

app = typer.Typer(
    help="From labelled EMG recordings to checked, standalone gesture classifiers.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    context_settings={"help_option_names": ["-h", "--help"]},
)
for panel, verbs in VERBS.items():
    for verb in verbs:
        module = importlib.import_module(f"myoforge.cli.{verb}")
        app.command(verb, rich_help_panel=panel)(with_groups(module.run))


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"myoforge {version('myoforge')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Run one verb. Exits with 0 if fine, 1 if a check failed, 2 on bad input or a missing tool."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A legacy code page cannot hold every class name.
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    notes = NoteHandler()
    loggers = [logging.getLogger(name) for name in ("myoforge", "myoforge_codegen")]
    for logger in loggers:
        logger.setLevel(logging.INFO)
        logger.addHandler(notes)
    try:
        app(arguments, prog_name="myoforge")
    except MyoforgeError as error:
        console(stderr=True).print(f"error: {error}", style="red")
        sys.exit(error.exit_status)
    finally:
        for logger in loggers:
            logger.removeHandler(notes)

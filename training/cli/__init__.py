"""The `uav-env` command. Its modules import the simulator inside their functions, so that `--help` is quick."""

import atexit
import codecs
import gc
import io
import sys
import warnings
from contextlib import AbstractContextManager, nullcontext
from typing import Annotated

import typer
from uav_env.training.cli import (
    benchmark,
    evaluating,
    export,
    first_run,
    listing,
    maps,
    run,
    size,
    trace,
    train,
    view,
)
from uav_env.training.evaluation.terminal import show_warning

import uav_env
from uav_env.errors import InputError, TraceWarning

_PLAIN_SIGNS = str.maketrans({"–": "-", "±": "+-", "…": "...", "©": "(c)"})

app = typer.Typer(
    help="UAV swarms as cell towers and data ferries.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("run")(run.run)
app.command("evaluate")(evaluating.evaluate)
app.command("size")(size.size)
app.command("benchmark")(benchmark.benchmark)
app.command("reproduce")(evaluating.reproduce)
app.command("train")(train.train)
app.command("view")(view.view)
app.command("export")(export.export)
app.add_typer(trace.app, name="trace")
app.add_typer(maps.app, name="map")
app.command("list")(listing.list_all)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"uav-env {uav_env.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """UAV swarms as cell towers and data ferries."""


def _repeat_list_options(arguments: list[str]) -> list[str]:
    """Let `--users a b`, as a shell's wildcard gives it, mean `--users a --users b`."""
    if arguments[:1] not in (["evaluate"], ["size"], ["benchmark"], ["reproduce"], ["train"]):
        return arguments
    repeated, option = arguments[:1], ""
    for argument in arguments[1:]:
        if argument.startswith("-"):
            option = argument
        elif option in ("--policy", "--scenario", "--users", "--task", "--need") and repeated[-1] != option:
            repeated.append(option)
        repeated.append(argument)
    return repeated


def _respell(error: UnicodeError) -> tuple[str, int]:
    """Plain stand-ins for our own signs, and escapes for whatever else the output's encoding lacks."""
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end].translate(_PLAIN_SIGNS)
    return lacking.encode("ascii", "backslashreplace").decode(), error.end


def _print_in_any_encoding() -> None:
    """On Windows, output to a file or a pipe has a narrow encoding, such as cp932."""
    codecs.register_error("uav_env.respell", _respell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="uav_env.respell")


def _own_process(arguments: list[str]) -> AbstractContextManager[None]:
    """What the command may do only when the process is its own."""
    gc.set_threshold(first_run.YOUNG_OBJECTS)
    atexit.register(gc.freeze)  # spares the search for garbage at the exit
    command = arguments[0] if arguments and not {"-h", "--help"} & set(arguments) else None
    if command in ("run", "export", "train", "evaluate", "size", "benchmark", "reproduce"):
        return first_run.assisted(at_once="--ray" not in arguments)
    return nullcontext()


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input ends with status 2 and a failure of the system with 1, each in one line."""
    _print_in_any_encoding()
    try:
        with _own_process(sys.argv[1:]) if arguments is None else nullcontext(), warnings.catch_warnings():
            warnings.simplefilter("ignore", TraceWarning)  # each command prints them as notes
            warnings.showwarning = show_warning
            app(_repeat_list_options(sys.argv[1:] if arguments is None else arguments), prog_name="uav-env")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(1)

"""The `uav-env` command."""

import sys
from typing import Annotated

import typer

import uav_env
from training.cli import export, listing, run

app = typer.Typer(
    help="UAV swarms as cell towers and data ferries.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("run")(run.run)
app.command("export")(export.export)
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


def main(arguments: list[str] | None = None) -> None:
    try:
        app(arguments, prog_name="uav-env")
    except uav_env.InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(1)

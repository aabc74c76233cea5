"""The ``mne-fingerflex`` group, which turns errors into short messages."""

import atexit
import gc
import glob
import importlib
import io
import os
import pkgutil
import sys
import warnings
from pathlib import Path
from typing import Any

import click
from click.exceptions import Exit

_USER_ERRORS = (ValueError, TypeError, OSError, ImportError, RuntimeError)
_HANDLED_BY_CLICK = (click.ClickException, click.Abort, Exit, BrokenPipeError)
_OBJECTS_A_COLLECTION = 50_000


class _Commands(click.Group):
    def main(self, *args: Any, **options: Any) -> Any:
        # On Windows redirected output has a code page, which lacks most characters.
        if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding != "utf-8":
            sys.stdout.reconfigure(errors="backslashreplace")
        # The collector would spend half a second on what the imports create and keep.
        thresholds = gc.get_threshold()
        gc.set_threshold(_OBJECTS_A_COLLECTION)
        atexit.register(gc.freeze)
        try:
            return super().main(*args, **{"windows_expand_args": False, **options})
        finally:
            gc.set_threshold(*thresholds)

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        name, command, args = super().resolve_command(ctx, args)
        if command and os.name == "nt":
            args = _expand_files(command, args)
        return name, command, args

    def list_commands(self, ctx: click.Context) -> list[str]:
        modules = pkgutil.iter_modules([str(Path(__file__).parent)])
        return [module.name for module in modules if not module.name.startswith("_")]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        return importlib.import_module(f"{__package__}.{cmd_name}").command

    def invoke(self, ctx: click.Context) -> Any:
        if ctx.params["debug"]:
            return super().invoke(ctx)
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            try:
                return super().invoke(ctx)
            except _HANDLED_BY_CLICK:
                raise
            except Exception as error:
                raise click.ClickException(_describe(error)) from error


def _expand_files(command: click.Command, args: list[str]) -> list[str]:
    """Expand wildcards in paths only; click would also expand channel patterns."""
    no_files = {
        flag
        for option in command.params
        if isinstance(option, click.Option)
        and not (option.is_flag or isinstance(option.type, click.Path))
        for flag in option.opts
    }
    expanded = []
    for before, word in zip(["", *args], args, strict=False):
        if before in no_files or word.startswith("-"):
            expanded.append(word)
        else:
            path = os.path.expandvars(os.path.expanduser(word))  # noqa: PTH111
            expanded += sorted(glob.glob(path, recursive=True)) or [path]  # noqa: PTH207
    return expanded


def _describe(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "Out of memory. Use a shorter recording, or fewer channels or jobs."
    if isinstance(error, _USER_ERRORS):
        return str(error)
    return (
        f"{type(error).__name__}: {error}\n"
        "For the traceback, run it again as: mne-fingerflex --debug ..."
    )


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    click.echo(f"Warning: {message}", err=True)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="mne-fingerflex")
@click.option("--debug", is_flag=True, help="Show the traceback of an error.")
def main(debug: bool) -> None:
    """Decode the flexion of each finger from ECoG."""

"""The command line: its commands, and how their errors become one line and an exit code."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from tsardi.cli.clean import clean
from tsardi.cli.demo import demo
from tsardi.cli.fit import fit
from tsardi.cli.help_page import Command
from tsardi.cli.info import info
from tsardi.cli.inject import inject
from tsardi.cli.messages import complain, current_flags, say, start_command
from tsardi.cli.options import with_flag_groups
from tsardi.cli.plan import plan
from tsardi.cli.report import report
from tsardi.cli.run import run
from tsardi.cli.simulate import simulate
from tsardi.core.errors import SettingError, TsardiError, TsardiWarning
from tsardi.store.disk import is_disk_full
from tsardi.version import __version__

_COMMANDS = (run, clean, info, report, fit, plan, inject, simulate, demo)
# Exit codes.
_FAILED = 1
_MISUSE = 2
_INTERRUPTED = 130  # as a shell reports Ctrl-C
# What a user needs to know after Ctrl-C. The other commands are quick, or have nothing to keep.
_AFTER_INTERRUPT = {
    **dict.fromkeys(("run", "clean", "inject"), "Finished stars are kept: run again to carry on."),
    "fit": "A fit cannot be resumed: the same command starts it afresh.",
}
# Settings that go by another name in Python.
_PYTHON_NAMES = {"gap": "night_gap", "executor": "scheduler"}


class _Tsardi(TyperGroup):
    def main(self, *args: Any, **kwargs: Any) -> Any:
        start_command()
        kwargs["standalone_mode"] = False
        with _one_line_messages():
            sys.exit(super().main(*args, **kwargs) or 0)

    def format_help(self, ctx: Any, formatter: Any) -> None:
        # Loading Rich would double the time.
        self.rich_markup_mode = None
        super().format_help(ctx, formatter)

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            advice = _AFTER_INTERRUPT.get(ctx.invoked_subcommand, "")
            say(f"Interrupted. {advice}".strip(), on_stderr=True)
            return _INTERRUPTED


@contextmanager
def _one_line_messages() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", TsardiWarning)
            warnings.showwarning = lambda message, *_, **__: complain("warning", message)
            yield
    except Exception as error:
        if os.environ.get("TSARDI_TRACEBACK"):
            raise
        message, code = _explain(error)
        complain("error", message)
        sys.exit(code)


def _explain(error: Exception) -> tuple[str, int]:
    if isinstance(error, TsardiError):
        return str(error), _MISUSE if isinstance(error, SettingError) else _FAILED
    if isinstance(error, OSError):
        cause = "the disk is full" if is_disk_full(error) else error.strerror or str(error)
        return f"{error.filename}: {cause}" if error.filename else cause, _FAILED
    if hasattr(error, "format_message"):  # The parser's errors, whose home varies with Typer.
        command = getattr(getattr(error, "ctx", None), "command_path", "tsardi")
        return f"{error.format_message()} See {command} --help.", _MISUSE
    hint = "This looks like a bug: set TSARDI_TRACEBACK=1 to see where"
    return f"{type(error).__name__}: {error}. {hint}", _FAILED


app = typer.Typer(
    name="tsardi",
    cls=_Tsardi,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        say(f"tsardi {__version__}")
        raise typer.Exit


@app.callback(invoke_without_command=True)
def _start(
    context: typer.Context,
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Clean ground-based survey light curves and find their transiting planets.

    Example: tsardi run my-field/ -o results

    With no data at hand: tsardi demo

    For a command's options: tsardi run --help
    """
    if context.invoked_subcommand is None:
        typer.echo(context.get_help())
        raise typer.Exit(_MISUSE)
    command = context.command.commands[context.invoked_subcommand]  # type: ignore[attr-defined]
    flags = {option.name: max(option.opts, key=len) for option in command.params}
    aliases = {name: flags[ours] for name, ours in _PYTHON_NAMES.items() if ours in flags}
    current_flags.update(flags | aliases)


for _command in _COMMANDS:
    _summary = (_command.__doc__ or "").partition("\n")[0]
    app.command(cls=Command, short_help=_summary)(with_flag_groups(_command))

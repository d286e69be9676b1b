"""The ``bayeslca`` program and its list of commands.

A command is a function that calls the package's public functions, and then prints and saves what
they return. Its docstring is its help.
"""

from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

import bayeslca as bl
from bayeslca._cli import fitting, saved, selecting, simulating
from bayeslca._cli.flags import MOST_USED

# In the order of the help.
_COMMANDS = (
    fitting.inspect,
    selecting.select,
    selecting.shorten,
    selecting.inclusion,
    fitting.fit,
    selecting.compare,
    fitting.posterior,
    fitting.evidence,
    simulating.sample_size,
    saved.reorder,
    saved.predict,
    saved.report,
    simulating.simulate,
)


class _WithoutTypes:
    """Keeps out of the help the Python types that Typer shows beside switches and arguments."""

    def get_params(self, ctx: Any) -> list[Any]:
        params = super().get_params(ctx)  # type: ignore[misc]
        for param in params:
            if param.param_type_name == "argument" or not param.metavar:
                param.display_type_rich = lambda ctx: None
        return list(params)


class _Command(_WithoutTypes, TyperCommand):
    """One command, such as ``bayeslca fit``. Its help begins with the most used options."""

    def get_params(self, ctx: Any) -> list[Any]:
        params = super().get_params(ctx)
        for param in params:
            if param.name in MOST_USED:
                param.rich_help_panel = None  # the panel with no title of its own comes first
            elif (
                self.name == "select" and param.param_type_name == "option" and param.name != "help"
            ):
                param.rich_help_panel = param.rich_help_panel or "Further checks"
        rank = {name: place for place, name in enumerate(MOST_USED)}
        if self.name != "select":  # its own few options lead
            return params
        return sorted(params, key=lambda param: rank.get(param.name, len(rank)))


class _Program(_WithoutTypes, TyperGroup):
    """The program itself, which holds the commands."""


app = typer.Typer(
    cls=_Program,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in _COMMANDS:
    app.command(cls=_Command)(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"bayeslca {bl.__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Choose the categorical variables that define latent classes. Try: bayeslca select votes"""

"""Declare a command's arguments and options to Typer, which reads them from its signature.

A command writes its own few options in its signature. The many that commands share are listed once,
in ``flags.py``, and ``with_options`` adds them to the signature that Typer sees.
"""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any, NamedTuple, TypeAlias

import typer

from bayeslca._cli.parsing import flag_of, python_options

Command: TypeAlias = Callable[..., None]
Group: TypeAlias = list[inspect.Parameter]  # shared options that go together

DataArgument = Annotated[
    str,
    typer.Argument(
        metavar="DATA",
        help="A file, - for standard input, or one of votes, carcinoma, values, scenario-1, "
        "scenario-2 and low-back-pain.",
    ),
]
ResultArgument = Annotated[str, typer.Argument(metavar="RESULT", help="A folder that --out wrote.")]
DataOrResultArgument = Annotated[
    str,
    typer.Argument(metavar="DATA|RESULT", help="Data, or the folder of a saved fit or selection."),
]


def switch(flag: str, help_text: str) -> Any:
    """Declare a command's own option that takes no value."""
    return typer.Option(flag, help=help_text)


def number(flag: str, help_text: str) -> Any:
    """Declare a command's own option that takes a whole number."""
    return typer.Option(flag, metavar="N", help=help_text)


def older_name(flag: str) -> Any:
    """Declare an option that was renamed. It still works, but the help does not show it."""
    return typer.Option(flag, hidden=True)


class Flag(NamedTuple):
    """One shared option."""

    name: str  # that of the Python argument; the flag has hyphens for its underscores
    kind: Any  # the type of its value; a list may be repeated, and a bool takes no value
    placeholder: str  # what stands for its value in the help
    help_text: str


def group(panel: str, *flags: Flag) -> Group:
    """Return shared options as parameters, which the help shows under the title ``panel``."""
    return [_parameter(flag, panel) for flag in flags]


def _parameter(flag: Flag, panel: str) -> inspect.Parameter:
    """Return an option as a parameter whose default, False or None, means that it was not given."""
    option = typer.Option(
        flag_of(flag.name),
        metavar=flag.placeholder or None,
        help=flag.help_text,
        rich_help_panel=panel,
        show_default=False,
    )
    is_switch = flag.kind is bool
    kind = bool if is_switch else flag.kind | None
    return inspect.Parameter(
        flag.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=False if is_switch else None,
        annotation=Annotated[kind, option],
    )


def with_options(*groups: Group) -> Callable[[Command], Command]:
    """Return a decorator that adds groups of shared options to a command.

    The command's ``**options`` gets only those that the user gave, in the form that the Python
    functions take. So every default is that of the Python function.
    """
    shared = [parameter for parameters in groups for parameter in parameters]

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**arguments: Any) -> None:
            as_typed = {parameter.name: arguments.pop(parameter.name) for parameter in shared}
            command(**arguments, **python_options(as_typed))

        written = inspect.signature(command).parameters.values()
        own = [parameter for parameter in written if parameter.kind != parameter.VAR_KEYWORD]
        run.__signature__ = inspect.Signature(own + shared)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in own + shared}
        return run

    return decorate

"""What the commands share: dividing their options among stages, and saving what those make.

A stage is one call of a public function. For example, ``select --audit`` has a search and an audit.
Each ``pop_`` function takes some options out of the dictionary that it is given, so that what is
left can be passed to the first stage. Heavy imports are inside the functions, to keep help instant.
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

from bayeslca._base.errors import InputError
from bayeslca._cli.declaring import Group
from bayeslca._cli.flags import NAMING, SURVEY
from bayeslca._cli.parsing import flag_of

if TYPE_CHECKING:
    from bayeslca._base.files import Writer
    from bayeslca._questions.common.output import Workspace
    from bayeslca._questions.common.result import Result

Options = dict[str, Any]


class Output(NamedTuple):
    """Where the user wants the result saved, if anywhere, and how it is printed."""

    folder: str | None
    as_json: bool
    details: bool = False

    @property
    def saves(self) -> bool:
        return self.folder is not None


def pop_output(options: Options) -> Output:
    """Take out ``--out``, ``--json`` and ``--details``."""
    return Output(
        options.pop("out", None), options.pop("json", False), options.pop("details", False)
    )


def pop_group(options: Options, group: Group) -> Options:
    """Take out those options of a group that were given."""
    return {option.name: options.pop(option.name) for option in group if option.name in options}


def pop_stage(options: Options, group: Group, *, stage: str, flag: str, wanted: bool) -> Options:
    """Take out the options of a later stage. Refuse them unless its ``flag`` made it ``wanted``."""
    taken = pop_group(options, group)
    if taken and not wanted:
        first = next(iter(taken))
        raise InputError(f"{flag_of(first)} belongs to {stage}: add {flag}.")
    return taken


def pop_covariate_values(options: Options) -> Options | None:
    """Take out ``--at``, and refuse it before the fit if there are no covariates."""
    values: Options | None = options.pop("at", None)
    has_covariates = any(name in options for name in ("covariates", "two_step", "group_model"))
    if values and not has_covariates:
        raise InputError("--at gives values of covariates: add --covariates or --two-step.")
    return values


def pop_naming(options: Options) -> Options:
    """Take out the order and the names of the classes, as the arguments of ``reorder``."""
    naming = {name.removeprefix("class_"): x for name, x in pop_group(options, NAMING).items()}
    if "order" in naming:
        if "by" in naming:
            raise InputError("Choose one of --class-order and --class-by.")
        naming["order"] = [int(x) if x.isdecimal() else x for x in naming["order"]]
    return naming


def named(result: Any, naming: Options, space: "Workspace | None" = None) -> Any:
    """Return a result with its classes ordered and named."""
    with keeping(result, space, "bayeslca reorder can name its classes"):
        return result.reorder(**naming) if naming else result


@contextmanager
def keeping(result: "Result", space: "Workspace | None", way_on: str) -> Iterator[None]:
    """If a later stage refuses its options, save the result so far, and say how to go on."""
    try:
        yield
    except InputError as error:
        if space is None or space.folder is None:
            raise
        space.keep(result)
        raise InputError(f"{error} The result is saved in {space.folder}; {way_on}.") from None


def refuse_under_survey_design(options: Options, flag: str) -> None:
    """Refuse a later stage that needs a true likelihood, before the first stage has run."""
    from bayeslca._data.options import no_likelihood

    if any(option.name in options for option in SURVEY):
        raise InputError(no_likelihood(flag))


def saving(output: Output, kind: "type[Result]") -> "AbstractContextManager[Workspace]":
    """Return a context that claims any output folder for a result of this kind."""
    from bayeslca._questions.common.output import workspace

    return workspace(output.folder, kind)


def report_file(result: "Result", output: Output) -> "dict[str, Writer]":
    """Return the report as a further file to save with a result, if the result is to be saved."""
    if not output.folder:
        return {}
    from bayeslca._base.files import text_writer
    from bayeslca._report import render
    from bayeslca._store.folder import REPORT

    return {REPORT: text_writer(render(result))}

"""The commands that select no variables: ``inspect``, ``fit``, ``posterior`` and ``evidence``."""

from typing import Annotated, Any

import typer

import bayeslca as bl
from bayeslca._base.errors import InputError, announce, check_choice, check_whole
from bayeslca._base.notices import Coded
from bayeslca._cli import flags
from bayeslca._cli.declaring import DataArgument, number, switch, with_options
from bayeslca._cli.stages import (
    Options,
    named,
    pop_covariate_values,
    pop_group,
    pop_naming,
    pop_output,
    pop_stage,
    refuse_under_survey_design,
    saving,
)
from bayeslca._cli.terminal import reporting_to_terminal, show_result

_MOST_REPLICATES = 100_000


@with_options(
    flags.COLUMNS, flags.KINDS, flags.MISSING, flags.FILE, flags.SURVEY, flags.RELATED, flags.JSON
)
def inspect(data: DataArgument, **options: Any) -> None:
    """Show what is understood of each column, before anything is fitted."""
    as_json = options.pop("json", False)
    with reporting_to_terminal():
        show_result(bl.inspect(data, **options), as_json)


@with_options(
    flags.COMMON, flags.CLASS_CRITERION, flags.SCHEDULER, flags.RELATED, flags.AT, flags.NAMING
)
def fit(
    data: DataArgument,
    checks: Annotated[
        bool, switch("--checks", "Add standard errors, bivariate residuals and identifiability.")
    ] = False,
    lrt: Annotated[
        int | None, number("--lrt", "Test against one class fewer, with N bootstrap replicates.")
    ] = None,
    gof: Annotated[
        int | None, number("--gof", "Test the goodness of fit, with N bootstrap replicates.")
    ] = None,
    **options: Any,
) -> None:
    """Fit the latent class model, and choose the number of classes by BIC."""
    output = pop_output(options)
    workers = {"jobs": options.get("jobs"), "executor": options.pop("scheduler", None)}
    with reporting_to_terminal(), saving(output, bl.Fit) as space:
        _check_bootstrap_test("--lrt", lrt, options)
        _check_bootstrap_test("--gof", gof, options)
        covariate_values = pop_covariate_values(options)
        naming = pop_naming(options)

        result = named(bl.fit(data, **options), naming, space)
        if covariate_values:
            result.weights_at(covariate_values)
        if lrt and result.classes == 1:
            notice = Coded("nothing-to-test", "With one class there is nothing to test against.")
            result.notices += (notice,)
            announce([notice])
        elif lrt:
            result.likelihood_ratio_test(lrt, **workers)
        if gof:
            result.goodness_of_fit(gof, **workers)
        if checks:
            result.check()
        space.keep(result)
        show_result(result, output.as_json, output.details)


def _check_bootstrap_test(flag: str, replicates: int | None, options: Options) -> None:
    """Refuse, before the fit, a test that was asked for and cannot be made."""
    if replicates is not None:
        check_whole(flag, replicates, 1, _MOST_REPLICATES)
        refuse_under_survey_design(options, flag)


@with_options(
    flags.SAMPLER, flags.ACCURACY, flags.COMMON, flags.CLASS_CRITERION, flags.GROUPS, flags.NAMING
)
def posterior(
    data: DataArgument,
    proposed: Annotated[
        str | None, typer.Option(metavar="COL", help="Sample M1, M2 or M3 of this variable.")
    ] = None,
    model: Annotated[str, typer.Option(metavar="m1|m2|m3", help="Which, with --proposed.")] = "m1",
    checks: Annotated[
        bool, switch("--checks", "Add the check of pairs, and leave-one-out.")
    ] = False,
    accuracy: Annotated[
        bool,
        switch("--accuracy", "Read the variables as tests: sensitivity, specificity and more."),
    ] = False,
    **options: Any,
) -> None:
    """Sample the posterior by NUTS, with label switching undone."""
    output = pop_output(options)
    sampler_options = pop_group(options, flags.SAMPLER)
    sampler_options["jobs"] = options.get("jobs")
    with reporting_to_terminal(), saving(output, bl.Posterior) as space:
        check_choice("model", model, ("m1", "m2", "m3"))
        of_tests = pop_stage(
            options, flags.ACCURACY, stage="accuracy", flag="--accuracy", wanted=accuracy
        )
        naming = pop_naming(options)
        if accuracy:
            options.setdefault("classes", "2")
        if proposed is not None:
            if "criterion" in options:
                raise InputError("With --proposed, each model is at its best class count by BIC.")
            result = bl.compare(data, proposed=proposed, **options).sample(model, **sampler_options)
        elif model != "m1":
            raise InputError(f"{model.upper()} is about one variable: name it with --proposed.")
        else:
            result = bl.fit(data, **options).sample(**sampler_options)
        result = named(result, naming, space)
        if accuracy:
            result.accuracy(**of_tests)
        if checks:
            result.check_pairs()
            result.loo()
        space.keep(result)
        show_result(result, output.as_json, output.details)


@with_options(flags.EVIDENCE, flags.COUNT_PRIOR, flags.COMMON, flags.SCHEDULER, flags.GROUPS)
def evidence(data: DataArgument, **options: Any) -> None:
    """BIC beside the log evidence for each number of classes, and why they differ."""
    output = pop_output(options)
    sensitivity = options.pop("sensitivity", False)
    executor = options.pop("scheduler", None)
    with reporting_to_terminal(resumable=output.saves), saving(output, bl.Evidence) as space:
        result = bl.evidence(data, executor=executor, out=space, **options)
        if sensitivity:
            result.sensitivity(jobs=options.get("jobs"), executor=executor, out=space)
        space.keep(result)
        show_result(result, output.as_json, output.details)

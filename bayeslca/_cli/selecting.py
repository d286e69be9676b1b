"""The commands that judge variables: ``select``, ``inclusion``, ``compare`` and ``shorten``."""

from contextlib import suppress
from typing import Annotated, Any

import typer

import bayeslca as bl
from bayeslca._base.errors import InputError, announce, check_choice
from bayeslca._base.notices import Coded
from bayeslca._cli import flags
from bayeslca._cli.declaring import (
    DataArgument,
    DataOrResultArgument,
    number,
    older_name,
    switch,
    with_options,
)
from bayeslca._cli.parsing import flag_of
from bayeslca._cli.saved import data_or_model
from bayeslca._cli.stages import (
    Options,
    keeping,
    named,
    pop_covariate_values,
    pop_naming,
    pop_output,
    pop_stage,
    refuse_under_survey_design,
    report_file,
    saving,
)
from bayeslca._cli.terminal import reporting_to_terminal, show_result


@with_options(
    flags.STRATEGY,
    flags.RULES,
    flags.COMMON,
    flags.SCHEDULER,
    flags.RELATED,
    flags.AT,
    flags.NAMING,
    flags.SETS,
    flags.SAMPLER,
    flags.SHORT_FORM,
)
def select(
    data: DataArgument,
    audit: Annotated[
        bool, switch("--audit", "Check every final decision by Bayes factor.")
    ] = False,
    inclusion: Annotated[
        bool, switch("--inclusion", "Add the posterior probability of each variable's role.")
    ] = False,
    posterior: Annotated[
        bool, switch("--posterior", "Sample the final model's posterior.")
    ] = False,
    stability: Annotated[
        int | None, number("--stability", "Repeat the search on N resamples.")
    ] = None,
    bootstrap: Annotated[int | None, older_name("--bootstrap")] = None,
    resampling: Annotated[
        str, typer.Option(metavar="HOW", help="subsample (80% of the rows) or bootstrap.")
    ] = "subsample",
    shorten: Annotated[
        bool, switch("--shorten", "Add a short form: the fewest questions that place a new row.")
    ] = False,
    **options: Any,
) -> None:
    """Choose the variables that define the classes."""
    output = pop_output(options)
    with reporting_to_terminal(resumable=output.saves):
        # The options of the later stages are checked now, and not after a long search.
        resamples = _resamples(stability, bootstrap, resampling)
        if audit:
            refuse_under_survey_design(options, "--audit")
        if posterior:
            refuse_under_survey_design(options, "--posterior")
        sampler_options = pop_stage(
            options, flags.SAMPLER, stage="sampling", flag="--posterior", wanted=posterior
        )
        inclusion_options = _pop_inclusion_options(options, wanted=inclusion)
        short_options = _pop_short_form_options(options, wanted=shorten)
        audit_options = _pop_audit_options(options) if audit else {}
        jobs = options.pop("jobs", None)
        workers = {"jobs": jobs, "executor": options.pop("scheduler", None)}
        covariate_values = pop_covariate_values(options)
        naming = pop_naming(options)

        with saving(output, bl.Selection) as space:
            selection = named(bl.select(data, out=space, **workers, **options), naming, space)
            if covariate_values:
                selection.fit.weights_at(covariate_values)
            if shorten:
                with keeping(selection, space, "bayeslca shorten can start from it"):
                    _shorten_if_there_are_classes(selection, jobs=jobs, **short_options)
            if audit:
                selection.audit(out=space, **audit_options, **workers)
            if inclusion:
                selection.inclusion(out=space, **inclusion_options, **workers)
            if resamples is not None:
                selection.stability(resamples, resampling=resampling, out=space, **workers)
            if posterior:
                selection.fit.sample(jobs=jobs, **sampler_options)
            space.keep(selection, report_file(selection, output))
        show_result(selection, output.as_json, output.details)


def _pop_short_form_options(options: Options, wanted: bool) -> Options:
    """Take out the options of a short form, and check its target."""
    from bayeslca._questions.shorten.request import check_target

    taken = pop_stage(
        options, flags.SHORT_FORM, stage="a short form", flag="--shorten", wanted=wanted
    )
    check_target(taken.get("agreement"), taken.get("size"))
    return taken


def _shorten_if_there_are_classes(selection: "bl.Selection", **options: Any) -> None:
    if selection.classes > 1:
        selection.shorten(**options)
        return
    notice = Coded("nothing-to-test", "With one class there is no short form to make.")
    selection.notices += (notice,)
    announce([notice])


def _resamples(stability: int | None, bootstrap: int | None, resampling: str) -> int | None:
    """Return the checked number of resamples, under either of its names, or None for none."""
    from bayeslca._questions.stability.run import check_resampling

    if stability is not None and bootstrap is not None:
        raise InputError("--bootstrap is the older name of --stability: give only --stability.")
    resamples = bootstrap if stability is None else stability
    check_resampling(1 if resamples is None else resamples, resampling)
    return resamples


def _pop_inclusion_options(options: Options, wanted: bool) -> Options:
    """Take out and check the options of ``select --inclusion``."""
    from bayeslca._search.settings import SearchSettings
    from bayeslca._sets.settings import SetSettings

    taken = pop_stage(options, flags.SETS, stage="the sets", flag="--inclusion", wanted=wanted)
    _translate_inclusion_options(taken)
    SetSettings(SearchSettings(), **taken)  # built only because that refuses a bad value
    return taken


def _pop_audit_options(options: Options) -> Options:
    """Return any ``--method`` for the audit. It stays for the search only if that takes one too."""
    from bayeslca._questions.common.searching import METHODS, criterion_of

    search_takes_method = "method" in criterion_of(options).options
    if "method" not in options:
        return {}
    if search_takes_method:
        return {"method": options["method"]}
    check_choice("method", options["method"], METHODS)
    return {"method": options.pop("method")}


def _translate_inclusion_options(options: Options) -> None:
    """Turn ``--sampled`` into ``exact=False``, and a numeric ``--size-prior`` into a number."""
    if options.pop("sampled", False):
        if "exact" in options:
            raise InputError("Choose one of --exact and --sampled.")
        options["exact"] = False
    if "size_prior" in options:
        with suppress(ValueError):  # a word, such as "flat", stays as it is
            options["size_prior"] = float(options["size_prior"])


@with_options(
    flags.SETS, flags.CAUTIOUS, flags.CRITERION, flags.COMMON, flags.SCHEDULER, flags.GROUPS
)
def inclusion(
    data: DataArgument,
    independence: Annotated[
        bool, switch("--independence", "Explain no variable by others.")
    ] = False,
    **options: Any,
) -> None:
    """The posterior probability that each variable is clustering, redundant or irrelevant."""
    output = pop_output(options)
    executor = options.pop("scheduler", None)
    with reporting_to_terminal(resumable=output.saves), saving(output, bl.Inclusion) as space:
        _translate_inclusion_options(options)
        result = bl.inclusion(
            data, independence=independence, executor=executor, out=space, **options
        )
        space.keep(result, report_file(result, output))
        show_result(result, output.as_json, output.details)


@with_options(flags.EVIDENCE, flags.COMMON, flags.SCHEDULER, flags.GROUPS)
def compare(
    data: DataArgument,
    proposed: Annotated[str, typer.Option(metavar="COL", help="The variable to judge.")],
    bayes_factor: Annotated[
        bool, switch("--bayes-factor", "Estimate the Bayes factor as well.")
    ] = False,
    exact: Annotated[bool, older_name("--exact")] = False,
    independence: Annotated[bool, switch("--independence", "Give M2 no predictors.")] = False,
    **options: Any,
) -> None:
    """Judge one variable: M1 against M2. The clustering set is --columns."""
    output = pop_output(options)
    # An option on how to estimate the Bayes factor implies that it is wanted.
    implied = any(option.name in options for option in flags.EVIDENCE)
    sensitivity = options.pop("sensitivity", False)
    executor = options.pop("scheduler", None)
    with reporting_to_terminal(), saving(output, bl.Comparison) as space:
        result = bl.compare(
            data,
            proposed=proposed,
            bayes_factor=bayes_factor or exact or implied,
            independence=independence,
            executor=executor,
            **options,
        )
        if sensitivity:
            result.sensitivity(jobs=options.get("jobs"), executor=executor, out=space)
        space.keep(result)
        show_result(result, output.as_json, output.details)


@with_options(flags.SHORT_FORM, flags.COMMON, flags.CLASS_CRITERION, flags.GROUPS, flags.NAMING)
def shorten(data: DataOrResultArgument, **options: Any) -> None:
    """Find the fewest questions that place a new row; --out writes a form and a points table."""
    output = pop_output(options)
    with reporting_to_terminal(), saving(output, bl.ShortForm) as space:
        short_options = _pop_short_form_options(options, wanted=True)
        short_options |= {name: options[name] for name in ("jobs", "seed") if name in options}
        naming = pop_naming(options)
        model = data_or_model(data)
        if isinstance(model, str):
            model = bl.fit(model, **options)
        elif unused := [name for name in options if name not in short_options]:
            raise InputError(f"{flag_of(unused[0])} is settled by the saved result. Leave it out.")
        result = named(model, naming).shorten(**short_options)
        result.notices = tuple(dict.fromkeys([*model.notices, *result.notices]))
        space.keep(result, report_file(result, output))
        show_result(result, output.as_json, output.details)

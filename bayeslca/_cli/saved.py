"""The commands that start from a saved result: ``reorder``, ``predict`` and ``report``."""

import os
from pathlib import Path
from typing import Annotated, Any

import typer

import bayeslca as bl
from bayeslca._base.errors import InputError, announce
from bayeslca._cli import flags
from bayeslca._cli.declaring import DataArgument, ResultArgument, number, switch, with_options
from bayeslca._cli.stages import named, pop_naming, pop_output, report_file, saving
from bayeslca._cli.terminal import reporting_to_terminal, show_json, show_result, show_text


@with_options(flags.NAMING, flags.OUTPUT)
def reorder(
    result: ResultArgument,
    classes: Annotated[
        int | None, number("--classes", "First take another of the class counts that were fitted.")
    ] = None,
    **options: Any,
) -> None:
    """Order and name the classes of a saved result: in its own folder, unless --out is given."""
    output = pop_output(options)
    with reporting_to_terminal():
        naming = pop_naming(options)
        if not naming and classes is None:
            raise InputError("Give --class-names, --class-order, --class-by or --classes.")
        model = bl.load(result)
        _require(model, "reorder" if classes is None else "at", result)
        if classes is not None:
            if output.folder is None:
                raise InputError("--classes gives another model: name a folder for it with --out.")
            earlier, model = model, model.at(classes)
            announce([notice for notice in model.notices if notice not in earlier.notices])
        model = named(model, naming)
        output = output._replace(folder=output.folder or str(_folder_of(result)))
        with saving(output, type(model)) as space:
            space.keep(model, report_file(model, output))
        show_result(model, output.as_json, output.details)


@with_options(flags.ID, flags.FILE, flags.OUTPUT)
def predict(
    result: ResultArgument,
    data: DataArgument,
    posterior: Annotated[
        bool,
        switch("--posterior", "Average over the fit's posterior, which is drawn if not saved."),
    ] = False,
    short_form: Annotated[
        bool, switch("--short-form", "Use the short form that was saved with it.")
    ] = False,
    **options: Any,
) -> None:
    """Classify new rows with a saved fit, selection, short form, posterior or inclusion."""
    output = pop_output(options)
    with reporting_to_terminal():
        from bayeslca._questions.predict.result import Prediction

        with saving(output, Prediction) as space:
            model = _short_form_in(result) if short_form else load_model(result, method="classify")
            if posterior:
                model = _posterior_of(model)
            prediction = model.classify(data, **options)
            space.keep(prediction)
        show_result(prediction, output.as_json, output.details)


def load_model(path: str, method: str) -> Any:
    """Return a saved result, or the fit that it holds, and refuse it unless it has this method."""
    result = bl.load(path)
    model = getattr(result, "fit", result)
    _require(model, method, path)
    return model


def _require(result: Any, method: str, path: str) -> None:
    from bayeslca._store.codec import kind_of

    if not hasattr(result, method):
        kind = kind_of(type(result))
        raise InputError(f"{path} holds a saved {kind}; this needs a fit or a selection.")


def _folder_of(result: str) -> Path:
    saved = Path(result).expanduser()
    return saved if saved.is_dir() else saved.parent


def data_or_model(path: str) -> Any:
    """Return the fit or selection that was saved at this path, or else the path, of data."""
    from bayeslca._store.folder import INDEX

    place = Path(path).expanduser()
    if place.name != INDEX and not os.path.isfile(place / INDEX):  # noqa: PTH113 (it never raises)
        return path
    result = bl.load(path)
    return result if isinstance(result, bl.Selection) else load_model(path, "simulate")


def _short_form_in(path: str) -> Any:
    result = bl.load(path)
    for holder in (result, getattr(result, "fit", None)):
        if form := getattr(holder, "last_short_form", None):
            return form
    if not isinstance(result, bl.ShortForm):
        raise InputError(f"{path} holds no short form. Make one with shorten, or select --shorten.")
    return result


def _posterior_of(model: Any) -> Any:
    """Return the posterior that was saved with a fit, or else sample it."""
    if isinstance(model, bl.Posterior):
        return model
    if not isinstance(model, bl.Fit):
        raise InputError("--posterior needs a saved fit, selection or posterior.")
    return model.posterior or model.sample()


def report(
    result: ResultArgument,
    out: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="An .html, .docx or .tex file. Default: report.html beside the result.",
        ),
    ] = None,
    as_json: Annotated[bool, switch("--json", "Print one JSON object and nothing else.")] = False,
    lower_is_better: Annotated[
        bool, switch("--lower-is-better", "Give the table of criteria the usual sign.")
    ] = False,
) -> None:
    """Write a saved result as a web page, or as the tables and methods of a paper."""
    with reporting_to_terminal():
        from bayeslca._questions.common.display import all_notices, notice_facts

        loaded = bl.load(result)
        path = bl.report(loaded, _report_path(result, out), lower_is_better=lower_is_better)
    if as_json:
        notices = notice_facts(all_notices(loaded))
        show_json({"n_rows": loaded.n_rows, "report": str(path), **notices})
    else:
        show_text(str(path))


def _report_path(result: str, out: str | None) -> Path:
    """Return the file that ``out`` names, or else the report in its folder or in the result's."""
    from bayeslca._store.folder import REPORT

    if out:
        path = Path(out).expanduser()
        is_folder = path.is_dir() or not path.suffix
        return path / REPORT if is_folder else path
    return _folder_of(result) / REPORT

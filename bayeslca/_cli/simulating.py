"""The commands that draw samples: ``simulate`` and ``sample-size``."""

import io
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import bayeslca as bl
from bayeslca._base.errors import InputError, check_whole
from bayeslca._cli import flags
from bayeslca._cli.declaring import DataOrResultArgument, number, switch, with_options
from bayeslca._cli.parsing import whole_numbers
from bayeslca._cli.saved import data_or_model, load_model
from bayeslca._cli.stages import Options, Output, pop_output, report_file, saving
from bayeslca._cli.terminal import (
    reporting_to_terminal,
    show_file_content,
    show_json,
    show_result,
    show_text,
)

if TYPE_CHECKING:
    import pandas as pd


@with_options(flags.STRATEGY, flags.CLASSES, flags.EFFORT, flags.SCHEDULER, flags.OUTPUT)
def simulate(
    source: Annotated[
        str, typer.Argument(metavar="SOURCE", help="scenario-1, scenario-2, or a saved fit.")
    ],
    rows: Annotated[int, number("--rows", "Of each data set.")] = 750,
    replicates: Annotated[
        int | None, number("--replicates", "Run a study: a search on each of N data sets.")
    ] = None,
    **options: Any,
) -> None:
    """Draw a data set as CSV, or run a simulation study (classes 1-5 by default)."""
    output = pop_output(options)
    if replicates is None:
        with reporting_to_terminal():
            _draw_one(source, rows, output, options)
        return
    executor = options.pop("scheduler", None)
    with reporting_to_terminal(resumable=output.saves):
        study = bl.study(source, rows, replicates, executor=executor, out=output.folder, **options)
        show_result(study, output.as_json, output.details)


def _draw_one(source: str, rows: int, output: Output, options: Options) -> None:
    """Draw one data set from a scenario or a saved fit, and print it or save it."""
    seed = check_whole("seed", options.pop("seed", 0), 0)
    for name in options:
        if name != "jobs":
            raise InputError(f"--{name} belongs to a study: add --replicates.")
    is_saved_fit = Path(source).exists() and not source.startswith("scenario-")
    if is_saved_fit:
        frame = load_model(source, method="simulate").simulate(rows, seed=seed)
        _deliver(frame, "simulated.csv", output)
    else:
        _deliver(bl.simulate(source, rows, seed=seed), f"{source}.csv", output)


def _deliver(frame: "pd.DataFrame", default_name: str, output: Output) -> None:
    """Print the rows; or, with ``--out``, save them and print where they are."""
    from bayeslca._questions.common.display import notice_facts, plain
    from bayeslca._store.spreadsheets import write_csv

    buffer = io.StringIO()
    write_csv(frame, buffer)
    facts = {"n_rows": len(frame), "columns": list(frame.columns), **notice_facts([])}
    if output.folder is None:
        if output.as_json:
            show_json(facts | {"rows": plain(frame.to_numpy())})
        else:
            show_file_content(buffer.getvalue().rstrip())
        return
    path = _save(buffer.getvalue(), output.folder, default_name)
    if output.as_json:
        show_json(facts | {"file": str(path)})
    else:
        show_text(str(path))


def _save(text: str, out: str, default_name: str) -> Path:
    """Write to ``out``, which names a CSV file or a folder. Never replace different content."""
    from bayeslca._base.files import write_text

    path = Path(out).expanduser()
    if path.suffix.lower() != ".csv":
        path = path / default_name
    is_same = path.is_file() and path.read_bytes() == text.encode()
    if path.exists() and not is_same:
        raise InputError(f"{path} exists already. Delete it, or choose another name.")
    write_text(path, text)
    return path


@with_options(flags.ESTIMATION, flags.COMMON, flags.SCHEDULER, flags.GROUPS)
def sample_size(
    data: DataOrResultArgument,
    rows: Annotated[
        str | None, typer.Option(metavar="100,200", help="The sample sizes. Default: five.")
    ] = None,
    proposed: Annotated[
        str | None, typer.Option(metavar="COL", help="Judge this variable, not the class count.")
    ] = None,
    replicates: Annotated[int, number("--replicates", "Samples of each size.")] = 20,
    power: Annotated[
        float, typer.Option(metavar="P", help="How often the truth must be found.")
    ] = 0.8,
    no_evidence: Annotated[bool, switch("--no-evidence", "Skip the evidence, for speed.")] = False,
    independence: Annotated[bool, switch("--independence", "Give M2 no predictors.")] = False,
    **options: Any,
) -> None:
    """Follow the criteria over subsamples of DATA, or plan a study's size from a RESULT."""
    output = pop_output(options)
    executor = options.pop("scheduler", None)
    with reporting_to_terminal(resumable=output.saves), saving(output, bl.SampleSize) as space:
        source = data_or_model(data)
        if proposed is not None:
            options["clustering"] = options.pop("columns", None)
        result = bl.sample_size(
            source,
            None if rows is None else whole_numbers("--rows", rows),
            proposed=proposed,
            replicates=replicates,
            evidence=not no_evidence,
            power=power,
            independence=independence,
            executor=executor,
            out=space,
            **options,
        )
        space.keep(result, report_file(result, output))
        show_result(result, output.as_json, output.details)

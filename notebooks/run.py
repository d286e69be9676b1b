"""Execute the notebooks: ``python notebooks/run.py [--write] [NAME ...]``."""

import argparse
import os
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError

import bayeslca as bl

FOLDER = Path(__file__).resolve().parent
NEED_BACK_PAIN = ("3-low-back-pain", "7-how-sure-is-each-choice")
SECONDS_PER_CELL = 900


def find_notebook(name: str) -> Path:
    """The notebook with this number, stem or file name."""
    paths = sorted(FOLDER.glob("*.ipynb"))
    for path in paths:
        if Path(name).name in (path.name, path.stem, path.stem.partition("-")[0]):
            return path
    stems = ", ".join(path.stem for path in paths)
    raise argparse.ArgumentTypeError(f"there is no notebook {name!r}; choose from {stems}")


def reason_to_skip(path: Path) -> str | None:
    """Why the data of this notebook cannot be had, if they cannot."""
    if path.stem in NEED_BACK_PAIN:
        try:
            bl.read("low-back-pain")
        except bl.InputError as error:
            return str(error)
    return None


def kernel_environment() -> dict[str, str]:
    """This environment, with pictures drawn inline and the data found from any folder."""
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    if data := environment.get("BAYESLCA_DATA"):
        environment["BAYESLCA_DATA"] = str(Path(data).expanduser().resolve())
    return environment


def execute(path: Path) -> nbformat.NotebookNode:
    """The notebook with fresh outputs."""
    notebook = nbformat.read(path, as_version=4)
    client = NotebookClient(
        notebook,
        kernel_name="python3",
        timeout=SECONDS_PER_CELL,
        record_timing=False,
        coalesce_streams=True,
        resources={"metadata": {"path": str(FOLDER)}},
    )
    kernel = client.create_kernel_manager()
    # With no folders to search, the only kernel is that of the running interpreter.
    kernel.kernel_spec_manager = KernelSpecManager(kernel_dirs=[])
    with TemporaryDirectory() as sockets:
        if os.name == "posix":  # private sockets, where ipykernel would warn of plain TCP
            kernel.transport, kernel.ip = "ipc", str(Path(sockets, "kernel"))
        return client.execute(env=kernel_environment())


def divert_warnings(notebook: nbformat.NotebookNode) -> None:
    """Move standard error from the outputs to the terminal: warnings quote local paths."""
    for cell in notebook.cells:
        for output in list(cell.get("outputs", ())):
            if output.get("name") == "stderr":
                sys.stderr.write(output.text)
                cell.outputs.remove(output)


def main() -> int:
    parser = argparse.ArgumentParser(description="Execute the notebooks, and fail on any error.")
    parser.add_argument("--write", action="store_true", help="store the outputs in the notebooks")
    parser.add_argument(
        "paths", nargs="*", type=find_notebook, metavar="NAME", help="a number or a file name"
    )
    arguments = parser.parse_args()

    failed = False
    for path in arguments.paths or sorted(FOLDER.glob("*.ipynb")):
        if reason := reason_to_skip(path):
            print(f"{path.name}: skipped. {reason}", flush=True)
            continue
        began = time.monotonic()
        try:
            notebook = execute(path)
        except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
            print(f"{path.name}: FAILED\n{error}", file=sys.stderr, flush=True)
            failed = True
            continue
        divert_warnings(notebook)
        if arguments.write:
            nbformat.write(notebook, path)
        print(f"{path.name}: ran in {time.monotonic() - began:.0f} s", flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())

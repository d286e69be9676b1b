"""The largest inputs that the package takes."""

from bayeslca._base.errors import InputError

MAX_VARIABLES = 5_000
MAX_CATEGORIES = 100  # of one variable
MAX_CLASSES = 50
MAX_TERMS = 200  # columns of the covariate design
MAX_CELLS = 200_000_000  # rows x columns
MAX_OBSERVATIONS = 10**12  # the total of a counts column
MAX_FILE_BYTES = 2 * 10**9  # also after decompression


def check_variables(variables: int) -> None:
    if variables > MAX_VARIABLES:
        raise InputError(
            f"The data have {variables:,} variables; the limit is {MAX_VARIABLES:,}. Choose some "
            "with the columns option, and check that rows are cases and columns are variables."
        )


def check_cells(rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"{rows:,} rows of {columns:,} columns are past the limit of {MAX_CELLS:,} cells. Use "
            "fewer columns, or give each distinct row once and name a counts column."
        )


def check_file_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"The file holds more than the limit of {MAX_FILE_BYTES / 1e9:g} GB. Save only the "
            "columns you need, or give each distinct row once and name a counts column."
        )

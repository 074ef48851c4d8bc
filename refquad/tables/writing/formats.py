"""The formats of a written table, and the file names that ask for them."""

from pathlib import Path

from refquad.errors import BadValueError, shown

JSON_FORMAT = "refquad-table"
# A reader ignores unknown fields, so a table gets the version of its newest field.
UNIT_CELL_VERSION, ANY_BOX_VERSION, ANY_CELL_VERSION = 1, 2, 3

EXTENSIONS = {
    "text": (".txt", ".text", ".dat", ".out", ".tab", ".asc", ".log", ""),
    "csv": (".csv",),
    "json": (".json",),
    "latex": (".tex",),
    "c": (".c", ".h", ".cc", ".cpp", ".hpp"),
    "fortran": (".f90", ".f95", ".f03", ".f08"),
    "julia": (".jl",),
    "rust": (".rs",),
    "python": (".py",),
    "npz": (".npz",),
}
_BINARY_EXTENSIONS = (
    *(".xlsx", ".xls", ".ods", ".docx", ".pdf", ".npy", ".npz", ".mat", ".h5", ".hdf5", ".nc"),
    *(".parquet", ".feather", ".pkl", ".pickle", ".jld2", ".rds", ".gz", ".zip", ".bin"),
)


def chosen_format(path: str, asked: object) -> tuple[str, str | None]:
    """The format to write, and a warning if the file's name promises another."""
    suffix = Path(path).suffix.lower()
    by_name = next((name for name, suffixes in EXTENSIONS.items() if suffix in suffixes), None)
    if asked is None:
        chosen, misleads = by_name or "text", by_name is None
    elif isinstance(asked, str) and asked.lower() in EXTENSIONS:
        chosen = asked.lower()
        misleads = chosen != by_name and suffix in _BINARY_EXTENSIONS
    else:
        raise BadValueError(f"format must be one of {', '.join(EXTENSIONS)}, not {shown(asked)}")
    held = "plain text" if chosen == "text" else f"the {chosen} format"
    warning = (
        f"{shown(path)} holds {held}, although its name ends in {shown(suffix)}; "
        "write .csv for a spreadsheet or .npz for NumPy, or choose a format"
    )
    return chosen, warning if misleads else None

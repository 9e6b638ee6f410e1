"""Choose a format by extension, name the file in errors, and write atomically."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gapkopt.model.errors import InvalidInputError

PathLike = str | os.PathLike[str]

FORMATS = {".json": "json", ".csv": "csv", ".tsv": "csv", ".xlsx": "xlsx", ".xlsm": "xlsx"}
FORMATS |= {".mps": "mip", ".lp": "mip"} | dict.fromkeys(("", ".txt", ".dat", ".gap"), "orlib")
SOLUTION_EXTENSIONS = (".csv", ".tsv", ".json", ".xlsx")
INSTANCE_EXTENSIONS = (*SOLUTION_EXTENSIONS, ".txt", ".dat", ".gap", "", ".mps", ".lp")
"""What can be written."""

UNREADABLE = (".mps", ".lp", ".xls", ".xlsb", ".ods", ".parquet", ".gz", ".zip")


@contextmanager
def naming(path: PathLike) -> Iterator[Path]:
    """Put the file's name before any error about its content."""
    if not isinstance(path, str | os.PathLike):
        cure = "; Instance.from_table takes a table in memory" * hasattr(type(path), "columns")
        raise InvalidInputError(f"path is a {type(path).__name__}: give the name of a file{cure}")
    try:
        yield Path(path)
    except InvalidInputError as error:
        raise InvalidInputError(f"{os.fspath(path)}: {error}") from None
    except UnicodeEncodeError as error:
        raise InvalidInputError(f"{os.fspath(path)}: a label is not valid text ({error})") from None


def format_to_read(path: Path) -> str:
    """Return a file's format. An unknown extension is OR-Library text, whose files have any."""
    if path.suffix.lower() in UNREADABLE:
        raise InvalidInputError(f"{path.suffix} cannot be read: save it as .xlsx, .csv or .json")
    return FORMATS.get(path.suffix.lower(), "orlib")


def format_to_write(path: Path, extensions: tuple[str, ...]) -> str:
    """Return the format for a file, after checking that it has a folder to go to."""
    if path.suffix.lower() not in extensions:
        raise InvalidInputError(
            f"the extension must be one of {' '.join(filter(None, extensions))}"
        )
    if not path.parent.is_dir():
        raise FileNotFoundError(f"{path}: there is no folder {str(path.parent)!r}")
    if path.exists() and not path.is_file():
        raise InvalidInputError("it exists, and is not a regular file")
    return FORMATS[path.suffix.lower()]


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a file to write, which takes the place of `path` only once it is whole."""
    target = path.resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}{path.suffix.lower()}")
    try:
        draft.touch(exist_ok=False)
        if target.exists():
            shutil.copymode(target, draft)
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        if error.filename is not None:
            error.filename, error.filename2 = str(path), None
        raise
    finally:
        draft.unlink(missing_ok=True)

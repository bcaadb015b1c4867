"""Files that are not plain text: compressed ones, workbooks, Parquet and Stata."""

import datetime
import gzip
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd
import pyarrow as pa
from pyarrow import parquet
from python_calamine import CalamineWorkbook, SheetVisibleEnum

from latentcore import prose
from latentcore.errors import InputError
from latentcore.tables import limits
from latentcore.tables.access import flat_table, get_column
from latentcore.tables.grid import Grid
from latentcore.tables.source import starts_with

_UNPACKED = " once unpacked"
_OLD_STATA = re.compile(rb"[\x66-\x73][\x01\x02]\x01[\x00\x01]")


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    """Parsers of damaged binary files fail in every way there is, Rust's panics included."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except BaseException as error:
        if isinstance(error, InputError) or not (
            isinstance(error, Exception) or type(error).__name__ == "PanicException"
        ):
            raise
        cause = prose.shorten(" ".join(str(error).split()) or type(error).__name__, 120)
        raise InputError(
            f"It starts like {kind} file, but is damaged, cut short or locked ({cause}). Save it again."
        ) from None


def _read_within_limit(stream: gzip.GzipFile) -> memoryview:
    unpacked = io.BytesIO()
    while chunk := stream.read(1 << 24):
        limits.check_bytes(unpacked.tell() + len(chunk), _UNPACKED)
        unpacked.write(chunk)
    return memoryview(unpacked.getvalue())


def unpack(content: memoryview) -> tuple[memoryview, str]:
    """The content without gzip or a one-file zip around it, and its format."""
    if starts_with(content, b"\x1f\x8b"):
        with _reading("a gzip"):
            content = _read_within_limit(gzip.GzipFile(fileobj=io.BytesIO(content)))
    if starts_with(content, b"PK\x03\x04"):
        with _reading("an Excel or zip"), zipfile.ZipFile(io.BytesIO(content)) as archive:
            limits.check_bytes(sum(entry.file_size for entry in archive.infolist()), _UNPACKED)
            names = [
                name
                for name in archive.namelist()
                if not name.endswith("/") and not name.startswith("__MACOSX")
            ]
            if any(name.startswith("xl/") or name == "content.xml" for name in names):
                return content, "Excel"
            if len(names) != 1:
                raise InputError(f"It is an archive of {len(names):,} files. Unpack it, and open the table.")
            content = memoryview(archive.read(names[0]))
    if starts_with(content, b"\xd0\xcf\x11\xe0"):
        return content, "Excel"
    if starts_with(content, b"PAR1") and b"\0" in bytes(content[:1_000]):
        return content, "Parquet"
    return content, "Stata" if starts_with(content, b"<stata_dta>") or _OLD_STATA.match(content) else "text"


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        text = str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else repr(cell)
        return text + "0" * (text[-4:-3] == ".")  # a real number, never to be taken for a thousand
    return cell.isoformat() if isinstance(cell, datetime.date | datetime.time) else str(cell)


def read_sheet(content: memoryview, sheet: str | int | None) -> tuple[Grid, str, list[str]]:
    """One sheet's cells, its name and all sheets' names. By default, the first that holds a table."""
    with _reading("an Excel"):
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = workbook.sheet_names
        if sheet is None:
            visible = [
                own.name for own in workbook.sheets_metadata if own.visible == SheetVisibleEnum.Visible
            ] or names
            sheets = map(workbook.get_sheet_by_name, visible)
            chosen = next((own for own in sheets if min(own.height, own.width) > 1), None)
            chosen = chosen or max(map(workbook.get_sheet_by_name, visible), key=lambda own: own.height)
        elif sheet in names or (isinstance(sheet, int) and 0 <= sheet < len(names)):
            chosen = workbook.get_sheet_by_name(sheet if isinstance(sheet, str) else names[sheet])
        else:
            raise InputError(
                f"It has no sheet {prose.quoted(sheet)}. Its sheets are {prose.listing(map(prose.quoted, names), 12)}."
            )
        limits.check_shape(chosen.height, chosen.width)
        rows = chosen.to_python(skip_empty_area=False)
        grid = Grid.from_records(
            (number, list(map(_cell_text, row))) for number, row in enumerate(rows, start=1)
        )
    return Grid(grid.columns), chosen.name, names


def _plain(column: pd.Series) -> pd.Series:
    """Wide types that every method takes."""
    if column.dtype == "float32":  # by its shortest digits, so that 27.498 does not become 27.49799919
        return pa.array(column).cast(pa.string()).cast(pa.float64()).to_pandas()
    if column.dtype.kind in "iu" and column.dtype.itemsize < 8 and not column.hasnans:
        return column.astype("int64")
    if column.dtype == object:
        kind = pd.api.types.infer_dtype(column)
        column = (
            column
            if kind in ("boolean", "decimal", "date", "datetime")
            else column.map(str, na_action="ignore").astype("str")
        )
        return get_column(column.to_frame("it"), "it")
    return column.mask(column == "") if isinstance(column.dtype, pd.StringDtype) else column


def read_typed(content: memoryview, kind: str) -> pd.DataFrame:
    """A Parquet or Stata file, whose columns come with their types."""
    with _reading(f"a {kind}"):
        if kind == "Parquet":
            file = parquet.ParquetFile(pa.BufferReader(content))
            limits.check_shape(file.metadata.num_rows, file.metadata.num_columns)
            groups = map(file.metadata.row_group, range(file.num_row_groups))
            limits.check_bytes(sum(group.total_byte_size for group in groups), _UNPACKED)
            data = flat_table(file.read().to_pandas())
        else:
            try:
                data = pd.read_stata(io.BytesIO(content))
            except ValueError:  # two codes with one label
                data = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
            limits.check_shape(*data.shape)
        if data.empty:
            raise InputError("It is empty: it has no rows.")
        names = prose.distinct_names(
            str(name).strip() or f"column_{j + 1}" for j, name in enumerate(data.columns)
        )
        return pd.DataFrame(
            {name: _plain(column) for name, (_, column) in zip(names, data.items(), strict=True)}
        )

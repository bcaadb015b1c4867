"""Read posterior draws that other software wrote."""

import io
import zipfile

import numpy as np

from latentcore.arrays import Floats
from latentcore.columns import as_numbers
from latentcore.errors import InputError
from latentcore.tables.access import ROW_NAMES
from latentcore.tables.formats.source import Source, file_content
from latentcore.tables.limits import MOST_BYTES
from latentcore.tables.read import read_table

LAYOUT = (
    "Give a table with a row for each draw, a column named sigma and then a column for each row of the data; "
    "or an .npz file with the arrays f (draws x rows) and sigma."
)


def _from_arrays(content: bytes) -> tuple[Floats, Floats]:
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
            if sum(entry.file_size for entry in arrays.zip.infolist()) > MOST_BYTES:
                raise ValueError(f"it unpacks to more than {MOST_BYTES // 10**6:,} MB")
            return arrays["f"].astype(float), arrays["sigma"].astype(float)
    except (KeyError, ValueError, TypeError, OSError, EOFError, MemoryError, zipfile.BadZipFile) as error:
        raise InputError(f"Cannot read the draws: {error}. {LAYOUT}") from None


def read_draws(path_or_bytes: Source) -> tuple[Floats, Floats]:
    r"""Read posterior draws that other software wrote.

    Parameters
    ----------
    path_or_bytes : path, bytes or open file
        A table with a row for each draw, a column named sigma, and a column for each row of the data. Or an
        .npz file with the arrays f and sigma.

    Returns
    -------
    f : ndarray of shape (draws, rows)
        The regression function, for `posterior_from_draws`.
    sigma : ndarray of shape (draws,)
        The noise's standard deviation.

    Examples
    --------
    >>> import latentcore as lc
    >>> f, sigma = lc.read_draws(b"sigma,a,b,c\n0.5,1,2,3\n0.6,1,2,4\n")
    >>> f.shape, sigma.tolist()
    ((2, 3), [0.5, 0.6])
    """
    content, name = file_content(path_or_bytes, None)
    if content.startswith(b"PK") and b".npy" in content[:300]:
        return _from_arrays(content)
    table = read_table(content, name).data
    sigma = [column for column in table.columns if column.lower() == "sigma"]
    if len(sigma) != 1 or table.shape[1] < 2:
        raise InputError(f"The draws need one column named sigma, and others beside it. {LAYOUT}")
    # R writes row names, and pandas its index, into a first column with no name.
    fits = table.drop(columns=[*sigma, *table.columns[:1].intersection([ROW_NAMES])])
    return np.column_stack([as_numbers(column) for _, column in fits.items()]), as_numbers(table[sigma[0]])

"""A recipe and its files as one zip. Nothing in it is ever written to disk or unpickled."""

import functools
import io
import json
import zipfile
import zlib
from typing import Any

import numpy as np

from latentcore.errors import InputError
from latentcore.project.recipe import Recipe, as_json, from_json
from latentcore.tables import limits

SUFFIX = ".latentcore"
RECIPE = "latentcore-project.json"
MOST_RECIPE_BYTES = 10_000_000
_FIRST_NAME_AT = 30  # in a zip's first header
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    ValueError,
    OSError,
    RuntimeError,
    OverflowError,
)


def is_project(content: bytes) -> bool:
    """Whether a file's bytes are those of a project.

    The recipe comes first, so that a project that was cut short is still known for one.
    """
    if not content.startswith(b"PK\x03\x04"):
        return False
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return RECIPE in archive.namelist()
    except _DAMAGE:
        return content.startswith(RECIPE.encode(), _FIRST_NAME_AT)


def _as_builtin(value: object) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise InputError(f"A project cannot hold the setting {value!r}. Use numbers, text and lists of them.")


def pack(recipe: Recipe) -> bytes:
    """The bytes of a project file."""
    names: dict[bytes, str] = {}

    def store(content: bytes) -> str:
        return names.setdefault(content, f"files/{len(names) + 1}")

    text = json.dumps(as_json(recipe, store), indent=1, default=_as_builtin)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(RECIPE, text.encode())
        for content, name in names.items():
            archive.writestr(name, content)
    return packed.getvalue()


def unpack(content: bytes) -> Recipe:
    """The recipe in a project file. Refuses one that is damaged, too large or too new."""
    if not is_project(content):
        raise InputError("It is not a latentcore project. For a table, use read_table.")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:

            @functools.cache
            def fetch(name: str) -> bytes:
                with archive.open(name) as file:
                    return file.read(archive.getinfo(name).file_size)  # never more than was checked

            # A table and a file of draws may each be as large as a file can be.
            sizes = [entry.file_size for entry in archive.infolist()]
            limits.check_bytes(max(*sizes, sum(sizes) // 2 - MOST_RECIPE_BYTES), " once unpacked")
            if archive.getinfo(RECIPE).file_size > MOST_RECIPE_BYTES:
                raise InputError(f"Its recipe is larger than the limit of {MOST_RECIPE_BYTES // 10**6} MB.")
            return from_json(json.loads(fetch(RECIPE)), fetch)
    except InputError:
        raise
    except _DAMAGE:
        raise InputError("It is a project, but is damaged or cut short. Download or copy it again.") from None

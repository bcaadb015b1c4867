"""Find the header by working upwards from the first row of data, and read the names in it."""

import itertools
import re
from dataclasses import dataclass, field

import numpy as np

from latentcore import prose
from latentcore.arrays import Ints
from latentcore.errors import InputError
from latentcore.tables.layout.grid import Grid, Row
from latentcore.tables.layout.kinds import COMMENT, filled, is_value
from latentcore.tables.layout.profile import Profile

_CENSORED = re.compile(r"(?i)[<>≤≥]=?\s*(\d|lo[dq])|(n\.?d\.?|bdl|trace)$")
_UNIT = re.compile(
    r"[(\[{].*[)\]}]|[-%‰$€£]|\S*[/°²³^]\S*|[kcmµμun]?[mgsLlVAWJ][23]?|[kMGh]?(Hz|Pa|Wh?|B)|[CFKh]"
    r"|(?i:deg\w*|ppm|ppb|psu|[md]?bar|min|sec|hrs?|yrs?|years|days|hours|lbs?|ft|usd|eur|gbp|pct|percent|units?"
    r"|[ymd]+-[-ymd]+|\d+[sdn]|int(eger)?\d*|float\d*|double|numeric|str(ing)?|bool(ean)?)"
)
_NO_VALUE = re.compile(r"(?i)not? \w+$|unknown$|pending$|refused$|absent$")
_SURVEY_WORDS = ("Response", "Open-Ended Response")
_MOST_HEADER_ROWS, _MOST_DETAILS, _MOST_UNSURE_ROWS = 4, 300, 6_000


@dataclass
class Header:
    """Where a table's names are, and what they say.

    `names`, if there are any, take up the rows from `top` to `row`. The data begins at `start`.
    """

    names: Row | None
    top: int
    row: int
    start: int
    notes: list[str] = field(default_factory=list)


def _tidy(row: Row) -> Row:
    return [" ".join(name.split()) for name in row]


def _first_data(profile: Profile, present: Ints) -> int:
    """The first row of data that more follow. A title can look like one such row."""
    upper = present[present <= profile.examples[-1]]
    places = np.flatnonzero(profile.grid.widths[upper] == profile.width)[:_MOST_UNSURE_ROWS]
    n_following = 2 if profile.typed or profile.grid.by_blanks else 0
    for place in places:
        is_run = all(map(profile.is_data, upper[place : place + 1 + n_following]))
        if is_run and not profile.numbers_are_labels(upper[place], may_repeat=place > 0):
            return int(upper[place])
    return int(upper[places[1]]) if len(places) == _MOST_UNSURE_ROWS else profile.examples[0]


def _are_units(profile: Profile, i: int) -> bool:
    is_unit = {j: bool(_UNIT.fullmatch(cell)) for j, cell in enumerate(profile.grid.row(i)) if cell}
    over_values = [is_unit[j] for j in profile.typed if j in is_unit]
    are_many = 2 * sum(over_values) > len(over_values) and 2 * sum(is_unit.values()) >= len(is_unit)
    return are_many and not profile.fits(i)[0]


def _is_wordy(profile: Profile, i: int) -> bool:
    """Whether a row has words, or labels such as years, where the body has values."""
    matching, other = profile.fits(i)
    if any(_CENSORED.match(profile.grid.row(i)[j]) for j in profile.typed):
        return False
    return (other > 0 and not (matching and any(profile.recurs(i)))) or profile.numbers_are_labels(i, True)


def _could_be_names(profile: Profile, i: int) -> bool:
    """Whether a row could be the header all by itself."""
    names = list(filter(None, profile.grid.row(i)))
    is_whole = len(set(names)) == len(names) >= profile.n_used - 1
    are_words = not profile.fits(i)[0] or profile.numbers_are_labels(i)
    is_like_data = any(profile.recurs(i)) or (profile.typed and not _is_wordy(profile, i))
    return is_whole and are_words and not is_like_data and not _are_units(profile, i)


def _nearest_header(profile: Profile, above: Ints) -> int | None:
    """The first wordy row on the way up, past blanks, incomplete rows and section titles."""
    grid, n_odd, half_wordy = profile.grid, 0, None
    starts_with_decimals = any("." in cell and is_value(cell) for cell in profile.column(0, below=-1))
    for i in reversed(above.tolist()):
        row, width, is_set_apart = grid.row(i), grid.widths[i], not any(grid.row(i + 1))
        lacks_row_name = width == profile.width - 1 and not starts_with_decimals
        is_wide = filled(row) > 1 or any(row[1:]) or profile.n_used == 1 or width == profile.width == 2
        if COMMENT.match(row[0]) and (row[0] not in "#%" or grid.by_blanks):
            continue
        if profile.is_prose(i) and (width != profile.width or is_set_apart or row[0].endswith(":")):
            n_odd += 1
        elif is_wide and (_is_wordy(profile, i) or (lacks_row_name and not any(map(is_value, row)))):
            may_be_ragged = not grid.by_blanks and (width > profile.width or i == above[0])
            is_detail = is_set_apart and 2 * filled(row) <= profile.n_used
            if is_detail or not (width == profile.width or lacks_row_name or may_be_ragged):
                break
            if not profile.fits(i)[0] or profile.numbers_are_labels(i, may_repeat=True):
                return i
            half_wordy = i  # data with a slip, if a better header stands above it
        elif width != profile.width and not profile.fits(i)[0]:
            n_odd += 1
        if n_odd > (0 if grid.by_blanks or profile.width < 3 else 2):
            break
    return half_wordy


def _is_grouped(grid: Grid, i: int) -> bool:
    """Whether a row's names span several columns each, which the next row tells apart."""
    pairs = [(name, under) for name, under in zip(grid.row(i)[1:], grid.row(i + 1)[1:], strict=True) if under]
    names = [name for name, _ in pairs]
    return any(names) and ("" in names or len(set(names)) < len(set(pairs)))


def _is_survey(profile: Profile, i: int) -> bool:
    """Whether the next row has the choices of this one's questions: `Response`, or all that a column ever holds."""
    pairs = list(zip(profile.grid.row(i), profile.grid.row(i + 1), strict=True))
    choices = [j for j, (name, under) in enumerate(pairs) if j and under and not name]
    spanned = {*choices, *(j - 1 for j in choices)}
    written = {j: under for j, (_, under) in enumerate(pairs) if under}
    if any(under in _SURVEY_WORDS and under not in profile.column(j, i + 1) for j, under in written.items()):
        return True
    are_all = all(set(profile.column(j, i + 1)) == {written.get(j)} for j in spanned)
    return bool(choices) and are_all and written.keys() == spanned


def _names_row(profile: Profile, lowest: int) -> int:
    """Of the wide rows that stand directly on top of `lowest`, the one with the names."""
    grid, top = profile.grid, lowest
    while filled(grid.row(top - 1)) > (profile.n_used > 1) and grid.widths[top - 1] == grid.widths[lowest]:
        top -= 1
    for i in range(lowest, top, -1):
        upper = grid.row(i - 1)
        if _is_survey(profile, i - 1):
            return i - 1
        is_sparse = 2 * filled(upper) <= profile.n_used and filled(upper) < filled(grid.row(i))
        is_setting = profile.width == len(profile.typed) == 2 and any(
            profile.fits(k)[0] for k in range(top, i)
        )
        is_phrase = (
            grid.by_blanks
            or profile.is_prose(i - 1)
            or (profile.width == 1 and " " in upper[0] and not _NO_VALUE.match(grid.row(i)[0]))
        )
        if (is_sparse or is_setting or is_phrase or i - top > _MOST_HEADER_ROWS) and _could_be_names(
            profile, i
        ):
            return i
        is_grouped = profile.typed and _is_grouped(grid, i - 1)
        if is_grouped and not (any(profile.recurs(i)) or _are_units(profile, i)):
            return i
    return next((i for i in range(top, lowest) if not profile.is_prose(i)), lowest)


def _header_under_details(profile: Profile, present: Ints, is_headed: bool) -> int | None:
    """Details such as `Latitude,59.9` can pass for rows. A header further down gives them away."""
    rows = present[:_MOST_DETAILS].tolist() if profile.width == 2 or not is_headed else []
    wordy = [place for place, i in enumerate(rows[:-1]) if profile.fits(i)[1] == len(profile.typed)]
    for place in wordy:
        i, is_short = rows[place], place < len(present) / 2
        is_set_apart = filled(profile.grid.row(i - 1)) < 2 <= profile.width
        are_details = is_short or (is_headed and len(wordy) > 1)
        is_telling = are_details and (is_set_apart or (not is_headed and len(wordy) == 1))
        if is_telling and _could_be_names(profile, i) and profile.is_data(rows[place + 1]):
            return i
    return None


def _joined(groups: Row, names: Row, is_survey: bool) -> Row:
    """Names with the row of groups above them, which fills blanks and tells repeats apart."""
    joined, group = [], ""
    for above, name in zip(groups, names, strict=True):
        group = above or group
        if not name or name == above or (is_survey and name in _SURVEY_WORDS):
            joined.append(above)
        else:
            joined.append(f"{group} {name}".strip() if is_survey or names.count(name) > 1 else name)
    return joined


def _is_more_header(profile: Profile, i: int) -> bool:
    """Whether a row holds units, question texts or the like. A single word in each cell, such as `pending`, is data."""
    row = profile.grid.row(i)
    matching, other = profile.fits(i)
    has_data_below = any(map(profile.is_data, range(i + 1, min(i + 12, len(profile.grid)))))
    if matching or any(profile.recurs(i)) or not has_data_below:
        return False
    if 2 * sum(cell.endswith("?") and " " in cell for cell in row) > filled(row):
        return not any(cell.endswith("?") for j in range(len(row)) for cell in profile.column(j, below=i))
    cells = [row[j] for j in profile.typed]
    if any(map(_NO_VALUE.match, cells)):
        return False
    is_unlabelled = not any(cell for j, cell in enumerate(row) if j not in profile.typed)
    are_texts = other > 1 and len(set(cells)) > 1 and (is_unlabelled or any(" " in cell for cell in cells))
    is_telling = other > 1 or (is_unlabelled and len(row) > 1) or row[0].startswith(("(", "["))
    are_units = is_telling and _are_units(profile, i)
    return set(row) - {""} == {"-"} or ((are_texts or are_units) and _is_wordy(profile, i))


def _read_header(profile: Profile, i: int) -> Header:
    grid, is_survey = profile.grid, _is_survey(profile, i)
    row = i + 1 if is_survey else i
    header, above = Header(_tidy(grid.row(row)), row, row, row + 1), grid.row(row - 1)
    if profile.numbers_are_labels(row):
        header.notes.append(
            "The numbers in the first row were taken as names. If they are data, set header_row=0."
        )
    has_groups = any(above[1:]) and grid.widths[row - 1] == grid.widths[row] and not profile.is_prose(row - 1)
    names = _joined(_tidy(above), _tidy(grid.row(row)), is_survey)
    if (is_survey or has_groups) and names != header.names and not grid.by_blanks:
        # pandas writes the name of its index on a row of its own.
        if not names[0] and filled(below := grid.row(row + 1)) == 1 and below[0]:
            names[0], header.start = below[0], row + 2
        header.names, header.top = names, row - 1
        header.notes.append("Two header rows were joined into names. To take one alone, set header_row.")
    more = range(header.start, min(row + _MOST_HEADER_ROWS, len(grid)))
    if n_more := len(list(itertools.takewhile(lambda k: _is_more_header(profile, k), more))):
        header.start += n_more
        header.notes.append(
            f"Skipped {prose.count(n_more, 'more header row')} under the names. To keep such rows, "
            f"set header_row={row + 1}."
        )
    return header


def find_header(profile: Profile, present: Ints, header_row: int | None) -> Header:
    """Find the row or rows of names above the data.

    `present` are the rows that are not blank. `header_row` counts from 1, and is 0 for none.
    """
    grid = profile.grid
    if header_row:
        if header_row > len(grid):
            raise InputError(f"header_row is {header_row:,}, but there are only {len(grid):,} rows.")
        return Header(_tidy(grid.row(header_row - 1)), header_row - 1, header_row - 1, header_row)
    first = _first_data(profile, present)
    place = present.searchsorted(first)
    if profile.typed:
        lowest = _nearest_header(profile, present[:place])
        lowest = _header_under_details(profile, present[place:], lowest is not None) or lowest
    elif place and grid.widths[first - 1] != profile.width and not profile.is_prose(first - 1):
        lowest = first - 1 if filled(grid.row(first - 1)) >= max(2, profile.width - 1) else first
    else:
        lowest = first if len(profile.examples) < 3 or not all(profile.recurs(first)) else None
    row = None if lowest is None else _names_row(profile, lowest)
    if row is not None and header_row is None:
        return _read_header(profile, row)
    start = first if row is None else row
    while row is None and profile.fits(start - 1)[0] and grid.widths[start - 1] == profile.width:
        if profile.is_prose(start - 1):
            break
        start -= 1
    note = "The first row looks like data, so the columns were numbered. If it holds names, set header_row."
    return Header(None, start, -1, start, [note] if header_row is None else [])

"""Numbers as loggers, spreadsheets and people write them."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from functools import cache
from itertools import groupby
from typing import Annotated, Any

import msgspec

from radguard_edge.files.parsing.units import Unit, split_unit

# What loggers and archives write in place of a reading. ±7999 is Campbell's, −888.88 HOBO's.
_SENTINELS = frozenset(
    {-888.88, -999, -999.9, -999.99, -6999, -7999, -9999, -9999.9, -9999.99, -99999, -99999.9}
    | {-999999, 7999}
)
_HUGE = 1e19  # netCDF and others fill with 1e20, 9.97e36 or the largest float
# These are fill values too, unless the readings beside them come near.
_LIKELY_FILLS = frozenset(
    {-99, -99.9, -99.99, -99.999, -100, -127, -273.15, -888, -999.999, -1000, -3276.8, -7777, -8888}
    | {-10000, -32767, -32768, 999, 999.9, 999.99, 3276.7, 6553.5, 6999, 9999, 9999.9, 9999.99}
    | {32767, 65535, 99999, 99999.9, 999999}
)
# Shares of a likely fill value: a reading this near makes it a reading, and one this far makes
# it a fill value in the rest of the column.
_NEAR, _FAR = 0.25, 0.9
_ORDINARY = (-49.0, 3000.0)  # only 999 and its like lie between these
_NINES = re.compile(r",999(\.[09]+)?,")
_MISSING = re.compile(
    r"(?i)[-–—?*/.]*|[+-]?(nan|inf|infinity)|n[./]?a\.?|null|none|missing|err(or)?|#.*"
)
_PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([, '’]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([. '’]\d{3})+(,\d*)?"),
}
_NEGATIVE = re.compile(r"\( *([\d.,].*?) *\)|([\d.,].*?) ?-")  # as accounting formats write it
_TYPOGRAPHY = str.maketrans("−–－．\xa0\u202f\u2009０１２３４５６７８９", "---.   0123456789")


def parse_number(text: str, decimal: str | None = None) -> float | None:
    """The number in a cell; None for a missing value. Raises ValueError for other text.

    `decimal` is the decimal mark where known. It settles only the likes of 1,234.
    """
    text = text.strip().removeprefix("'")
    if decimal != "," and _PLAIN.fullmatch(text):
        return _unless_fill(float(text))
    if _MISSING.fullmatch(text):
        return None
    readings = _readings(text)
    if len(set(readings.values())) > 1:
        if decimal is None and "," in text:
            raise ValueError(f'"{text}" could have a decimal comma or a thousands separator')
        value = readings[decimal or "."]
    elif readings:
        value = next(iter(readings.values()))
    else:
        shown = " ".join(text[:40].split())
        raise ValueError(f'"{shown}" is not a number')
    return _unless_fill(value)


def _unless_fill(value: float) -> float | None:
    return value if abs(value) < _HUGE and value not in _SENTINELS else None


class NumberColumn:
    """Reads one column's cells as numbers, and learns its decimal mark, unit and fill values."""

    def __init__(self, decimal: str | None, fill_values: Collection[float] = ()) -> None:
        """`decimal` is the mark of the file's other columns."""
        self.unit: Unit | None = None  # if the cells state one, the first that they state
        self._decimal = decimal
        self._given_fills = frozenset(fill_values)
        self._found_fills: set[float] = set()
        self._latest: float | None = None

    def read_plain(self, cells: list[str], low: float, high: float) -> list[float | None] | None:
        """The numbers, quickly; None unless each cell is missing or plain and in that range."""
        if self._given_fills or self.unit:
            return None
        values = _decode(cells, self._decimal, max(low, _ORDINARY[0]), min(high, _ORDINARY[1]))
        self._latest = values[-1] if values else self._latest
        return values

    def read(
        self, cells: list[str], skip: Callable[[int, str], None], fills: Collection[float] = ()
    ) -> list[float | None]:
        """The numbers, with None for a missing one. `skip` is told each doubtful row, and why.

        `fills` are further likely fill values, of the quantity that the column holds.
        """
        if not fills and (plain := self.read_plain(cells, *_ORDINARY)):
            return plain
        self._decimal = _column_decimal_mark(cells) or self._decimal
        values: list[float | None] = [None] * len(cells)
        for row, cell in enumerate(cells):
            try:
                values[row] = self._number(cell)
            except ValueError:
                skip(row, "without a clear number")
        # So is a whole number far below zero that comes again, if no others are as low.
        low = Counter(value for value in values if value and value < _ORDINARY[0])
        if len(low) == 1 < low.total() and min(low).is_integer():
            fills = [*fills, *low]
        self._remove_fills(values, _LIKELY_FILLS.union(fills), skip)
        return values

    def _number(self, cell: str) -> float | None:
        try:
            value, unit = parse_number(cell, self._decimal), None
        except ValueError:
            text, unit = split_unit(cell)
            value = parse_number(text, self._decimal)
        if value is None or value in self._given_fills:
            return None
        self.unit = own = self.unit or unit
        if unit is None or own is None or unit is own:
            return value
        # A dashboard's export changes from W/m² to kW/m² with the size of the number.
        if (unit.base, unit.interval_power) != (own.base, own.interval_power):
            raise ValueError(cell)
        return (unit.to_base(value) - own.offset) / own.factor

    def _remove_fills(
        self, values: list[float | None], fills: frozenset[float], skip: Callable[[int, str], None]
    ) -> None:
        present = [(row, value) for row, value in enumerate(values) if value is not None]
        counts = Counter(value for _, value in present)
        runs = [list(run) for _, run in groupby(present, lambda pair: pair[1] in fills)]
        for run, following in zip(runs, [*runs[1:], []], strict=False):
            if run[0][1] not in fills:
                self._latest = run[-1][1]
                continue
            beside = [self._latest] * (self._latest is not None) + [v for _, v in following[:1]]
            for row, value in run:
                # A column of nothing but 999 may be air pressure.
                alone = 0 if 0 < value < 1000 else 1
                apart = min((abs(1 - (other or 0) / value) for other in beside), default=alone)
                if 900 < value < 1000 and value not in self._found_fills and counts[value] < 2:
                    continue  # sunshine between clouds can give it once
                if apart > _FAR:
                    self._found_fills.add(value)
                if apart > _NEAR or value in self._found_fills:
                    values[row] = None
                    skip(row, f"with the fill value {value:g}")


def _decode(
    cells: list[str], decimal: str | None, low: float, high: float
) -> list[float | None] | None:
    # Most columns are then JSON, whose decoder is three times as fast as float().
    if decimal != ",":
        text = ",".join(cells)
    elif "." not in (text := ";".join(cells)):
        text = text.replace(",", ".").replace(";", ",")
    else:
        return None
    text = f",{text},".replace("NAN", "null") if "N" in text else f",{text},"
    if high >= 999 and _NINES.search(text):
        return None
    if not all(cells):
        text = text.replace(",,", ",null,").replace(",,", ",null,")
    try:
        values: list[float | None] = _decoder(low, high).decode(f"[{text[1:-1]}]")
    except (msgspec.DecodeError, RecursionError):
        return None
    return values if len(values) == len(cells) else None


@cache
def _decoder(low: float, high: float) -> msgspec.json.Decoder[Any]:
    return msgspec.json.Decoder(list[Annotated[float, msgspec.Meta(ge=low, le=high)] | None])


def is_missing(text: str) -> bool:
    """Whether a cell says that it has no value, or is empty."""
    return bool(_MISSING.fullmatch(text.strip()))


def is_number(text: str) -> bool:
    return bool(_PLAIN.fullmatch(text) or _readings(text.strip()))


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """The decimal mark that the cells show. Failing that, semicolons go with decimal commas."""
    votes: Counter[str] = Counter()
    points = False
    for cell in cells:
        if "." in cell or "," in cell:
            readings = _readings(cell.strip())
            points |= len(readings) == 2 and "." in cell
            if len(readings) == 1:
                votes.update(readings.keys())
                if votes.total() >= 20:
                    break
    if votes:
        return votes.most_common(1)[0][0]
    return "," if delimiter == ";" and not points else None


def _column_decimal_mark(cells: list[str]) -> str | None:
    """The mark that a column's own cells show, which may differ from the other columns'."""
    sample = [split_unit(cell)[0].strip() for cell in cells[:: len(cells) // 40 + 1]]
    if mark := decimal_mark(sample, ""):
        return mark
    # Every number has three digits after the same mark. Only irradiance goes on so, as 1,0xx.
    numbers = [cell for cell in sample if is_number(cell) and cell.strip("0")]
    marks = {cell[-4:-3] for cell in numbers}
    is_fixed = len(numbers) > 2 and marks in ({"."}, {","})
    return marks.pop() if is_fixed and any(cell[:-4] != "1" for cell in numbers) else None


def _readings(text: str) -> dict[str, float]:
    """The value under each decimal mark that makes sense of the text."""
    text = text.translate(_TYPOGRAPHY)
    if negative := len(text) < 64 and _NEGATIVE.fullmatch(text):
        text = "-" + (negative[1] or negative[2])
    elif text.startswith(("+ ", "- ")):  # digits aligned away from their sign
        text = text[0] + text[1:].lstrip()
    readings = {}
    for mark, other in (".,", ",."):
        if _GROUPED[mark].fullmatch(text):
            readings[mark] = float(re.sub(f"[{other} '’]", "", text).replace(mark, "."))
        elif other not in text and _PLAIN.fullmatch(plain := text.replace(mark, ".")):
            readings[mark] = float(plain)
    return readings

"""A logger file's lines as blocks of cells, whose columns are converted whole for speed."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import chain, compress

from radguard_edge.files.logger.stamps import StampReader
from radguard_edge.files.parsing.cells import (
    SPACES,
    find_column,
    is_value,
    plain_name,
    split_line,
    trimmed,
)
from radguard_edge.files.parsing.date_order import DateReader
from radguard_edge.files.parsing.header import CAMPBELL_FORMATS, find_units, unique_names
from radguard_edge.files.parsing.layout import Layout
from radguard_edge.files.parsing.numbers import NumberColumn, is_number, parse_number
from radguard_edge.files.parsing.skipped_rows import SkippedRows
from radguard_edge.files.parsing.time_columns import TIME_NAME

_BLOCK_CELLS = 100_000
_REPEAT = re.compile(r"( #|[._ ])?\d+")  # what follows a name that comes a second time
_ROWS_COMPARED = 8  # with a last line that may be cut short


@dataclass(frozen=True)
class Block:
    """Consecutive rows of a file that share one layout, as text cells with their times."""

    layout: Layout
    skipped: SkippedRows
    number_columns: Callable[[str, str], NumberColumn]  # by name and unit
    lines: Sequence[int]
    cells: list[str]  # row after row, each followed by one cell that is not data
    stride: int
    times: Sequence[float] = ()  # on the logger's clock
    offsets: list[int | None] | None = None  # from UTC, where they are written
    series: str = ""  # its tag or array, in a table that mixes several

    def column(self, index: int) -> list[str]:
        return (
            self.cells[index :: self.stride] if index < self.stride - 1 else [""] * len(self.lines)
        )

    def number_column(self, index: int) -> NumberColumn:
        """The reader of that column's numbers, which all blocks of the file share."""
        return self.number_columns(self.layout.names[index], self.layout.units[index])

    def numbers(self, index: int, fills: Collection[float] = ()) -> list[float | None]:
        """A column's numbers. A missing or doubtful cell is None; the latter is counted."""
        return self.number_column(index).read(self.column(index), partial(self.skip, index), fills)

    def skip(self, index: int, row: int, why: str) -> None:
        """Counts one cell as skipped."""
        self.skipped.add("cell", f"of {self.layout.names[index]!r} {why}", [self.lines[row]])

    def taking(self, rows: Sequence[int]) -> "Block":
        """The block with only those rows."""
        cells, stride = self.cells, self.stride
        return replace(
            self,
            lines=[self.lines[row] for row in rows],
            cells=list(chain.from_iterable(cells[i * stride : (i + 1) * stride] for i in rows)),
            times=[self.times[row] for row in rows],
            offsets=self.offsets and [self.offsets[row] for row in rows],
        )

    def without(self, dropped: Sequence[bool], why: str) -> "Block":
        """The block without the rows marked in `dropped`, which are counted as skipped."""
        self.skipped.add("line", why, compress(self.lines, dropped))
        return self.taking([row for row, drop in enumerate(dropped) if not drop])


def _looks_cut(cell: str, above: list[str]) -> bool:
    """Whether a number is shorter than those above it, and further off than they are apart."""
    cells = [text.strip().replace(",", ".") for text in (cell, *above)]
    value, *usual = (parse_number(text, ".") if is_number(text) else None for text in cells)
    known = [number for number in usual if number is not None]
    if len(known) < 3 or value is None or len(cell) >= min(map(len, cells[1:])):
        return False
    return abs(value - known[-1]) > 2 * (max(known) - min(known))


def _note_other_times(block: Block) -> None:
    """Warns of series that stand side by side, each with its own times, as historians export."""
    names = block.layout.names
    for own in block.layout.time.columns:
        name = names[own]
        repeats = (
            index
            for index, other in enumerate(names)
            if other.startswith(name) and _REPEAT.fullmatch(other, len(name))
        )
        for index in repeats:
            cells = block.column(index)
            # "column 10" and "t2" are no repeats of "column 1" and "t".
            if ":" in cells[0] and is_value(cells[0]) and cells != block.column(own):
                block.skipped.note(
                    f"{names[index]!r} has other times than {name!r}, but all columns are read "
                    f"with the times of {name!r}. Save each series in a file of its own."
                )


def _is_other_array(layout: Layout, row: list[str]) -> bool:
    tags = layout.tags
    return bool(
        tags and tags.main and tags.sources[0] == layout.names[0] and row[0] != tags.main[0]
    )


class BlockReader:
    """Turns a file's text into blocks, and follows a new header in the middle of it."""

    def __init__(
        self,
        layout: Layout,
        dates: DateReader,
        skipped: SkippedRows,
        fill_values: Mapping[str, Collection[float]],
    ) -> None:
        self._layout = layout
        self.dates = dates
        self._stamps = StampReader(layout.time, dates)
        self._fill_values = fill_values
        self._number_columns = cache(self._new_number_column)
        self._skipped = skipped
        self._known = {tuple(trimmed(row)) for row in layout.preamble}
        self._header_line: int | None = None  # of a new header whose rows have not begun
        self._last_cells: list[str] = []  # of the latest rows

    def split(self, first: int, text: str) -> Iterator[Block]:
        """The rows in `text` that have a time. `first` is the number of its first line."""
        for block in self._blocks(first, text):
            last = block.layout.usual_width - 1
            if not text.endswith("\n") and _looks_cut(block.cells[last], self._last_cells):
                block.cells[last] = ""
                block.skip(last, 0, "that looks cut short")
            _note_other_times(block)
            self._stamps.passed(block.times[-1])
            self._last_cells = block.cells[-_ROWS_COMPARED * block.stride :][last :: block.stride]
            yield block

    def _new_number_column(self, name: str, unit: str) -> NumberColumn:
        given = self._fill_values
        fills = [v for key in given if find_column([name], key) is not None for v in given[key]]
        return NumberColumn(self._layout.decimal, fills)

    def _blocks(self, first: int, text: str) -> Iterator[Block]:
        if block := self._regular(first, text):
            self._header_line = None
            yield block
            return
        numbered = enumerate(text.split("\n"), first)
        rows = [(n, split_line(line, self._layout.delimiter)) for n, line in numbered if line]
        done = 0
        while done < len(rows):
            # Short rows are padded, so in a wide table only a few are taken at a time.
            some = rows[done : done + _BLOCK_CELLS // len(self._layout.names) + 1]
            block, taken = self._row_by_row(some, ended=text.endswith("\n"))
            if block.lines:
                yield block
            done += taken

    def _regular(self, first: int, text: str) -> Block | None:
        """The whole text in a few calls, if every line is a sound row."""
        layout = self._layout
        delimiter, width = layout.delimiter, layout.usual_width
        if delimiter == SPACES or not text.endswith("\n"):
            return None
        # Each line end becomes a cell, which shows where a row has too many or too few.
        bare = text.replace('"', "")
        marked = bare.replace("\n", f"{delimiter}\n{delimiter}")
        count = (len(marked) - len(bare)) // 2  # each line has gained two characters
        cells = marked.split(delimiter)
        cells.pop()
        stride = width + 1
        if len(cells) != count * stride or cells[width::stride].count("\n") != count:
            return None
        if layout.marker and set(cells[::stride]) != {layout.marker}:
            return None
        block = self._timed(range(first, first + count), cells, stride)
        return block if isinstance(block.times, range) or None not in block.times else None

    def _timed(self, lines: Sequence[int], cells: list[str], stride: int) -> Block:
        block = Block(self._layout, self._skipped, self._number_columns, lines, cells, stride)
        times, offsets = self._stamps.read(block.column)
        return replace(block, times=times, offsets=offsets)

    def _row_by_row(
        self, numbered: list[tuple[int, list[str]]], *, ended: bool
    ) -> tuple[Block, int]:
        """A block of the rows up to any change of layout, and how many lines that took."""
        layout = self._layout
        lines, rows = zip(*numbered, strict=True)
        stride = len(layout.names) + 1
        cells = list(chain.from_iterable(row[:stride] + [""] * (stride - len(row)) for row in rows))
        block = self._timed(lines, cells, stride)
        keep: list[int] = []
        for index, (row, time) in enumerate(zip(rows, block.times, strict=True)):
            if not any(row) or (layout.marker and row[0] != layout.marker):
                continue
            line = lines[index]
            if time is None:
                self._take_text(line, row)
                if self._layout is not layout:
                    return block.taking(keep), index + 1
            elif ended and _is_other_array(layout, row):
                keep.append(index)  # it has a width of its own
            elif len(row) < layout.least_width or (not ended and self._is_cut(row)):
                self._skipped.add("line", "cut short", [line])
            elif any(row[stride - 1 :]):
                self._skipped.add("line", "with more cells than the others", [line])
            else:
                keep.append(index)
                self._header_line = None
        return block.taking(keep), len(rows)

    def _is_cut(self, row: list[str]) -> bool:
        """Whether a last line without an ending stops in the middle of its last number."""
        decimals = self._layout.last_decimals
        if decimals is None or len(row) != self._layout.usual_width or not row[-1][-1:].isdigit():
            return False
        return len(row[-1].replace(",", ".").partition(".")[2]) < decimals

    def _take_text(self, line: int, row: list[str]) -> None:
        """Handles a row without a time: a repeated or new header, its units, or a broken line."""
        layout = self._layout
        if self._is_header(row):
            self._header_line = line
            if trimmed(row) != trimmed(layout.header):
                names = unique_names(row, len(row))
                self._layout = replace(
                    layout,
                    header=row,
                    names=names,
                    units=find_units(names, []),
                    usual_width=len(row),
                    least_width=len(trimmed(row)),
                    last_decimals=None,
                )
        elif self._header_line is not None and not any(map(is_value, row)):
            if line == self._header_line + 1:
                self._layout = replace(layout, units=find_units(layout.names, [row]))
        elif not (
            tuple(trimmed(row)) in self._known
            or row[0] in CAMPBELL_FORMATS
            or row[0].startswith("#")
        ):
            self._skipped.add("line", "without a readable time", [line])

    def _is_header(self, row: list[str]) -> bool:
        header, columns = self._layout.header, self._layout.time.columns
        if header and trimmed(row) == trimmed(header):
            return True
        if len(row) <= max(*columns, 1) or len(header) <= columns[0] or any(map(is_value, row)):
            return False
        name = row[columns[0]]
        shared = set(map(plain_name, filter(None, row))) & set(map(plain_name, header))
        return bool(shared and (TIME_NAME.search(name) or name == header[columns[0]] != ""))

"""A file's text in whole lines, whatever its compression, encoding and line endings."""

import codecs
import gzip
import io
import re
import shutil
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, NamedTuple

from radguard_edge.config.text_files import text_decoder
from radguard_edge.model.errors import RadguardError

MAX_LINE_CHARACTERS = 1_000_000
MAX_EXPANSION = 200  # of a gzip file; a logger's table unpacks to about five times its size
_CHUNK_BYTES = 1 << 16
_COMPARED_BYTES = 256
_GZIP = b"\x1f\x8b"
_NOT_TEXT = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a workbook or a zip archive. Save or unpack it as CSV",
    (b'"TOB1"', b'"TOB2"', b'"TOB3"'): "Campbell's binary format. Convert it to TOA5 first",
    (b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd"): "an archive. Unpack it first",
    (b"SQLite format", b"%PDF", b"\x89PNG", b"\x89HDF", b"CDF\x01"): "not text. Export it as CSV",
}


_kept_pipes: dict[Path, IO[bytes]] = {}


@contextmanager
def rereadable(path: Path) -> Iterator[None]:
    """Keeps what a pipe held, so that it can be read more than once. Other files need nothing."""
    if path in _kept_pipes or not path.is_fifo():
        yield
        return
    with _copy_of_pipe(path) as copy:
        _kept_pipes[path] = copy
        try:
            yield
        finally:
            del _kept_pipes[path]


def is_rereadable(path: Path) -> bool:
    """Whether reading `path` leaves its content for the next reader."""
    return path in _kept_pipes or path.is_file()


def _copy_of_pipe(path: Path) -> IO[bytes]:
    copy = tempfile.NamedTemporaryFile()  # noqa: SIM115
    with path.open("rb") as pipe:
        shutil.copyfileobj(pipe, copy)
    copy.flush()
    return copy


class TextFile:
    """A file to read text from, compressed or not.

    It is open only while it is read, so that there can be thousands.
    """

    on_read: Callable[[], None] | None = None  # called for each chunk

    def __init__(self, path: Path) -> None:
        self.path = path
        self._readable = path
        if path.is_fifo():  # a pipe can be read only once
            self._copy = _kept_pipes.get(path) or _copy_of_pipe(path)
            self._readable = Path(self._copy.name)

    def size(self) -> int:
        return self._readable.stat().st_size

    @contextmanager
    def opened(self) -> Iterator[tuple[io.BufferedIOBase, io.BufferedReader]]:
        """Opens the file, and gives its unpacked content and the file on disk."""
        try:
            with self._readable.open("rb") as raw:
                yield (gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(_GZIP) else raw), raw
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise RadguardError(
                f"{self.path}: the gzip file is damaged or incomplete. Copy it again."
            ) from None
        except OSError as error:
            raise RadguardError(
                f"{self.path}: {error.strerror}. Check the path and its permissions."
            ) from None


class Place(NamedTuple):
    """A place in a file's text, from which another process can carry on."""

    offset: int
    line: int
    rest: str  # the start of the line that `offset` is in
    checksum: int  # of the bytes before `offset`


class Cursor:
    """Reads a file as text and remembers how far, so that a later read gives only what is new."""

    def __init__(self, file: TextFile) -> None:
        self.file = file
        self.bytes_read = 0  # of the file on disk
        self.place: Place | None = None  # a little before the chunk that was read last
        self._offset = 0
        self._last_bytes = b""
        self._line = 1
        self._rest = ""
        self._decoder: codecs.IncrementalDecoder | None = None

    def chunks(self, *, growing: bool = False) -> Iterator[tuple[int, str]]:
        """The text in chunks of whole lines, each with the number of its first line.

        A last line without an ending comes by itself, or waits if the file is `growing`.
        """
        with self.file.opened() as (content, raw):
            content.seek(self._offset)
            while data := content.read(_CHUNK_BYTES):
                if self.file.on_read:
                    self.file.on_read()
                if self._decoder and not self._decoder.getstate()[0]:  # not inside a character
                    checksum = zlib.crc32(self._last_bytes)
                    self.place = Place(self._offset, self._line, self._rest, checksum)
                text = self._rest + self._decode(data)
                self._offset += len(data)
                self._last_bytes = (self._last_bytes + data[-_COMPARED_BYTES:])[-_COMPARED_BYTES:]
                self.bytes_read = raw.tell()
                if self._offset > MAX_EXPANSION * self.bytes_read + 2 * MAX_LINE_CHARACTERS:
                    raise RadguardError(
                        f"{self.file.path}: the file unpacks to over {MAX_EXPANSION} times its "
                        "size. If it really is a logger file, unpack it first."
                    )
                # A \r at the very end may be the first half of \r\n.
                end = text.rfind("\n") + 1 or text.rstrip("\r").rfind("\r") + 1
                self._rest = text[end:]
                if len(text) > MAX_LINE_CHARACTERS + _CHUNK_BYTES:
                    raise RadguardError(
                        f"{self.file.path}: line {self._line} has over {MAX_LINE_CHARACTERS:,} "
                        "characters, so this is not a table of text. Check the file."
                    )
                if end:
                    yield self._numbered(text[:end])
        if self._rest and not growing:
            yield self._numbered(self._rest)

    def resume(self, place: Place) -> None:
        """Skips to `place`, unless the text before it has changed."""
        with self.file.opened() as (content, _):
            head = content.read(_CHUNK_BYTES)
            content.seek(max(place.offset - _COMPARED_BYTES, 0))
            before = content.read(min(place.offset, _COMPARED_BYTES))
        if zlib.crc32(before) == place.checksum:
            self._decode(head)  # which tells the encoding and the byte order
            if self._decoder:
                self._decoder.setstate((b"", self._decoder.getstate()[1]))
            self._offset, self._line, self._rest, _ = place
            self._last_bytes = before

    def is_intact(self) -> bool:
        """Whether what was read last is still in its place, as it is in a file that only grows."""
        with self.file.opened() as (content, _):
            content.seek(self._offset - len(self._last_bytes))
            return content.read(len(self._last_bytes)) == self._last_bytes

    def _decode(self, data: bytes) -> str:
        if self._decoder is None:
            for marks, advice in _NOT_TEXT.items():
                if data.startswith(marks):
                    raise RadguardError(f"{self.file.path}: this is {advice}.")
            self._decoder = text_decoder(data)
        return self._decoder.decode(data)

    def _numbered(self, text: str) -> tuple[int, str]:
        if "\r" in text:
            if "\r\r\n" in text[:4096]:  # CRLF that was converted to CRLF
                text = text.replace("\r\r\n", "\n")
            text = io.IncrementalNewlineDecoder(None, translate=True).decode(text, final=True)
        # Joined files have marks in the middle, and a power cut leaves runs of zeros.
        for mark in "\ufeff\x1a":
            if mark in text:  # far quicker than a replace that finds nothing
                text = text.replace(mark, "")
        if "\0" in text:
            lines = (line.strip("\0") for line in text.split("\n"))
            text = re.sub("\0+", "\ufffd", "\n".join(lines))
        first = self._line
        self._line += text.count("\n")
        return first, text

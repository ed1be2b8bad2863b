"""Zip archives and workbooks, as the text files and sheets in them."""

import gzip
import io
import shutil
import struct
import subprocess
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import cast

from radguard_edge.files.parsing import workbook
from radguard_edge.files.parsing.text import MAX_EXPANSION, TextFile
from radguard_edge.model.errors import RadguardError

MAX_MEMBERS = 10_000
MAX_ARCHIVE_BYTES = 4_000_000_000  # unpacked
MAX_WORKBOOK_BYTES = 400_000_000  # unpacked; a year of minutes in ten columns is about half
_ZIP, _OLD_WORKBOOK = (b"PK\x03\x04", b"PK\x05\x06"), b"\xd0\xcf\x11\xe0"
_MAX_DIRECTORY_BYTES = 400 * MAX_MEMBERS
_SMALL_BYTES = 2_000_000  # may be packed to any degree
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError, OSError)


class ArchivedFile(TextFile):
    """A file in a zip archive, which is unpacked while it is read."""

    def __init__(self, path: Path, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> None:
        self.path = Path(f"{path}/{' '.join(member.filename.split())}")
        self._archive = archive
        self._member = member

    def size(self) -> int:
        return self._member.file_size

    @contextmanager
    def opened(self) -> Iterator[tuple[io.BufferedIOBase, io.BufferedReader]]:
        try:
            with cast("io.BufferedReader", self._archive.open(self._member)) as raw:
                is_gzip = self._member.filename.endswith(".gz")
                yield (gzip.GzipFile(fileobj=raw) if is_gzip else raw), raw
        except _ZIP_ERRORS:
            raise _damaged(self.path) from None


class Sheet(TextFile):
    """A workbook's sheet, which waits as CSV in a temporary folder."""

    def __init__(self, path: Path, csv: Path, folder: "TemporaryDirectory[str]") -> None:
        super().__init__(csv)
        self.path = path
        self._folder = folder  # it is removed with its last sheet


def text_files(path: Path) -> list[TextFile]:
    """The file itself, or the files in an archive, or the sheets of a workbook."""
    file = TextFile(path)
    with file.opened() as (_, raw):
        start, on_disk = raw.peek(4), Path(raw.name)
    if start.startswith(_OLD_WORKBOOK):
        return _sheets(path, on_disk, file.size())
    if not start.startswith(_ZIP):
        return [file]
    archive = _open_archive(path, on_disk)
    if _WORKBOOK_PARTS.intersection(archive.namelist()):
        with archive:
            return _sheets(path, on_disk, sum(part.file_size for part in archive.infolist()))
    files: list[TextFile] = []
    for member in sorted(archive.infolist(), key=lambda member: member.filename):
        name = Path(member.filename)
        if member.is_dir() or name.name.startswith(".") or "__MACOSX" in name.parts:
            continue
        inner = ArchivedFile(path, archive, member)
        files += _archived_sheets(inner) if name.suffix.lower() in _WORKBOOK_SUFFIXES else [inner]
    if not files:
        raise RadguardError(f"{path}: the zip archive is empty. Check the file.")
    return files


def _damaged(path: Path) -> RadguardError:
    return RadguardError(
        f"{path}: the workbook or zip archive is damaged or incomplete. Copy it again."
    )


def _open_archive(path: Path, on_disk: Path) -> zipfile.ZipFile:
    """Opens a zip file if its directory promises no more than the limits."""
    size = on_disk.stat().st_size
    too_many = RadguardError(
        f"{path}: the archive holds over {MAX_MEMBERS:,} files. Unpack it first."
    )
    with on_disk.open("rb") as file:
        file.seek(max(size - (1 << 17), 0))
        _, found, end_record = file.read().rpartition(b"PK\x05\x06")
    # zipfile reads the whole directory into memory.
    if found and struct.unpack("<8xI", end_record[:12].ljust(12, b"\0"))[0] > _MAX_DIRECTORY_BYTES:
        raise too_many
    try:
        archive = zipfile.ZipFile(on_disk)
    except _ZIP_ERRORS:
        raise _damaged(path) from None
    members = archive.infolist()
    if len(members) > MAX_MEMBERS:
        raise too_many
    if not all(member.filename for member in members):
        raise _damaged(path)
    limit = min(MAX_EXPANSION * size + _SMALL_BYTES, MAX_ARCHIVE_BYTES)
    if sum(member.file_size for member in members) > limit:
        raise RadguardError(
            f"{path}: the archive unpacks to over {MAX_EXPANSION} times its size, or to over "
            f"{MAX_ARCHIVE_BYTES // 10**9} GB. If it holds logger files, unpack it first."
        )
    if any(
        member.flag_bits & 1 or member.compress_type > zipfile.ZIP_DEFLATED for member in members
    ):
        raise RadguardError(
            f"{path}: the archive has a password or an unusual compression. Unpack it first."
        )
    return archive


def _archived_sheets(file: ArchivedFile) -> list[TextFile]:
    _check_workbook_size(file.path, file.size())
    with TemporaryDirectory() as folder:
        copy = Path(folder, file.path.name)
        with file.opened() as (content, _), copy.open("wb") as target:
            shutil.copyfileobj(content, target)
        if not zipfile.is_zipfile(copy):
            return _sheets(file.path, copy, file.size())
        with _open_archive(file.path, copy) as book:
            return _sheets(file.path, copy, sum(part.file_size for part in book.infolist()))


def _check_workbook_size(path: Path, unpacked: int) -> None:
    if unpacked > MAX_WORKBOOK_BYTES:
        raise RadguardError(
            f"{path}: the workbook unpacks to over {MAX_WORKBOOK_BYTES // 10**6} MB. Save its "
            "sheet as CSV, which has no limit."
        )


def _sheets(path: Path, on_disk: Path, unpacked: int) -> list[TextFile]:
    """Converts a workbook in a child process, so that its limits cannot end this one."""
    _check_workbook_size(path, unpacked)
    if find_spec("python_calamine") is None:
        raise RadguardError(
            f"{path}: the package that reads workbooks is not installed. Run pip install "
            "'radguard-edge[workbooks]', or save the sheet as CSV."
        )
    folder = TemporaryDirectory()
    command = [sys.executable, "-P", workbook.__file__, str(on_disk.absolute()), folder.name]
    child = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace")
    names = child.stdout.splitlines()
    if child.returncode or not names:
        folder.cleanup()
        cause = {
            0: "is empty. Check the file",
            workbook.UNREADABLE: "is damaged, or has a password. Save its sheet as CSV",
        }.get(
            child.returncode,
            f"is too large. It needs over {workbook.MAX_MEMORY_BYTES >> 30} GiB of memory or "
            f"{workbook.MAX_SECONDS} seconds, or has over {workbook.MAX_CELLS:,} cells. Save its "
            "sheet as CSV",
        )
        raise RadguardError(f"{path}: the workbook {cause}.")
    return [
        Sheet(Path(f"{path}/{name}") if names[1:] else path, Path(folder.name, str(n)), folder)
        for n, name in enumerate(names)
    ]

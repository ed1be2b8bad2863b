"""Workbooks and zip archives are read like their CSV, and oversized ones are refused."""

import gzip
import io
import json
import zipfile
from datetime import UTC, datetime, timedelta

import pytest

from radguard_edge.files.parsing import containers
from radguard_edge.files.tables.logbook import read_logbook
from radguard_edge.model.errors import RadguardError
from tests.support.logger_files import TOA5, read, toa5_rows, utc, workbook, write, zipped
from tests.support.programs import radguard

START = datetime.fromisoformat("2026-06-12 23:58")
TIMES = [START + timedelta(minutes=minute) for minute in range(5)]
VALUES = [1.234, 0.5, 1001, -2.25, 0]


def sheet(header, cells):
    return [
        [*header, "GHI", "T_LED"],
        *([*cells(t), v, 20] for t, v in zip(TIMES, VALUES, strict=True)),
    ]


def is_the_series(records):
    times = [utc(str(time)) for time in TIMES]
    return [(r.time, r.irradiance) for r in records] == list(zip(times, VALUES, strict=True))


STAMPED = sheet(["time"], lambda time: [time])


@pytest.mark.parametrize(
    "sheets",
    [
        {"Data": STAMPED},
        {"About": [["Site", "north"], ["Made", START]], "Empty": [], "Data": STAMPED},
        {"Data": [[], [None, "Mast 2"], *([None, *row] for row in STAMPED)]},
        {"12 June": STAMPED[:3], "13 June": STAMPED[:1] + STAMPED[3:]},
        {"Data": sheet(["Date", "Time"], lambda time: [time.date(), time.time()])},
        {"Data": sheet(["time"], lambda time: [time - timedelta(milliseconds=4)])},
        {"Data": sheet(["time"], lambda time: [f"{time:%d.%m.%Y %H:%M}"])},
        # Typed with the day first into a spreadsheet that expects the month first.
        {
            "Data": sheet(
                ["time"],
                lambda t: [f"{t:%d/%m/%Y %R}" if t.day > 12 else t.replace(month=12, day=6)],
            )
        },
    ],
)
def test_workbooks(tmp_path, sheets):
    assert is_the_series(read(tmp_path, workbook(sheets))[0])


def test_a_sheet_of_other_columns_is_left_out_with_a_word(tmp_path):
    daily = [["date", "energy"], *([START.date() + timedelta(days=n), 5.5] for n in range(9))]
    content = workbook({"Daily": daily, "Minutes": STAMPED})
    records, warnings = read(tmp_path, content)
    assert is_the_series(records)
    assert ["Left out" in warning and "Daily" in warning for warning in warnings] == [True]
    shown = radguard("inspect", write(tmp_path, content), "--column", "GHI", "--format", "json")
    assert json.loads(shown.stdout)["rows"] == 5


def test_a_logbook_in_a_workbook(tmp_path):
    entries = [["time", "event"], [START, "cleaned"], [START.date() + timedelta(days=2), "rain"]]
    path = write(tmp_path, workbook({"Data": STAMPED, "Log": entries}))
    times = [event.time for event in read_logbook(path, UTC, ["ghi"])]
    assert times == [utc("2026-06-12 23:58"), utc("2026-06-14 12:00")]


def test_an_archive_is_read_like_its_files(tmp_path):
    members = {
        "june/b.dat.gz": gzip.compress((TOA5 + toa5_rows(str(TIMES[2]), VALUES[2:4])).encode()),
        "june/a.csv": (TOA5 + toa5_rows(str(START), VALUES[:2])).encode("utf-16"),
        "june/c.xlsx": workbook({"Data": STAMPED[:1] + STAMPED[-1:]}),
        "__MACOSX/june/._a.csv": b"\0\5\x16\7",
        "README.txt": b"Data from the north mast.",
    }
    records, warnings = read(tmp_path, zipped(members))
    assert is_the_series(records)
    assert ["0.dat/README.txt" in warning for warning in warnings] == [True]


def with_part(content, name, change):
    with zipfile.ZipFile(io.BytesIO(content)) as book:
        parts = {part: book.read(part) for part in book.namelist()}
    return zipped(parts | {name: change(parts[name])})


SHEET = "xl/worksheets/sheet1.xml"
FAR_CELL = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: zipped({"a.csv": b"0" * 30_000_000}), "over 200 times its size"),
        (lambda: zipped({str(n): b"" for n in range(10_001)}), "over 10,000 files"),
        (lambda: zipped({"a.csv": b"1"}, zipfile.ZIP_BZIP2), "unusual compression"),
        (lambda: zipped({}), "archive is empty"),
        (lambda: zipped({"a.csv": b"1"}).replace(b"a.csv", b"\0.csv"), "damaged or incomplete"),
        (lambda: zipped({"a.zip": zipped({"a.csv": b"1"})}), "unpack it"),
        (lambda: zipped({"a.csv": TOA5.encode() * 9})[:-40], "damaged or incomplete"),
        (
            lambda: zipped({"a": TOA5.encode()}, 0).replace(b"site", b"Site"),
            "damaged or incomplete",
        ),
        (lambda: workbook({"Empty": []}), "workbook is empty"),
        (lambda: b"\xd0\xcf\x11\xe0" + bytes(600), "damaged, or has a password"),
        (
            lambda: with_part(
                workbook({"Data": STAMPED}),
                SHEET,
                lambda xml: xml.replace(b"</sheetData>", FAR_CELL),
            ),
            "over 1 GiB of memory",
        ),
    ],
)
def test_refusals(tmp_path, content, message):
    with pytest.raises(RadguardError, match=message):
        read(tmp_path, content())


def test_a_workbook_past_the_limit_is_not_opened(tmp_path, monkeypatch):
    monkeypatch.setattr(containers, "MAX_WORKBOOK_BYTES", 1000)
    with pytest.raises(RadguardError, match="Save its sheet as CSV"):
        read(tmp_path, workbook({"Data": STAMPED}))

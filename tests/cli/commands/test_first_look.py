"""`evaluate --latitude` and `init --from`: from a logger's file to a result, with no set-up."""

import csv
import json
import math
import random
import socket
import subprocess
from datetime import datetime, timedelta

import pytest

from radguard_edge.config.load import load_settings
from tests.support.logger_files import write
from tests.support.programs import RADGUARD, radguard, reference_data

LOSSES = [0, 1, 2, 3, 4]
POSITION = ("--latitude", 0, "--longitude", -105)  # the sun is highest at about 19:07 UTC
NAMES = ("GHI_Avg", "T_LED_Avg")


def logger_file(folder, names=NAMES, hours=-7, lamp=100, zero=-2, wander=1, scale=1, other=""):
    """Five nights from local noon on, on a clock `hours` ahead of UTC."""
    noise, rows = random.Random(1), [",".join(["time", *names])] if names else []
    start = datetime.fromisoformat("2026-03-20 19:01") + timedelta(hours=hours)
    for minute in range(1440 * len(LOSSES)):
        night, since_noon = divmod(minute, 1440)
        sun = max(0, 900 * math.cos((since_noon - 6) / 1440 * math.tau))
        lit = 510 <= since_noon < 930 and 30 <= (since_noon - 510) % 105 < 75
        offset = zero + wander * math.sin(minute / 400) + noise.gauss(0, 0.02)
        light = sun + lit * lamp * (1 - LOSSES[night] / 100) + offset
        cells = f"{other.format(sun, minute // 4)}{light / scale:.6g},{10 + 15 * lit}"
        rows.append(f"{start + timedelta(minutes=minute)},{cells}")
    return write(folder, "\n".join(rows) + "\n")


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, "time,event\n2026-03-20 13:00,cleaned\n", "logbook.csv")


def losses(*arguments):
    options = ("--logbook", "logbook.csv", "--method", "published", "--format", "json")
    result = radguard("evaluate", "logger.dat", *options, *arguments)
    assert result.exit_code == 0, result.stderr
    return [night["soiling_loss_pct"] for night in json.loads(result.stdout)], result.stderr


@pytest.mark.parametrize(("hours", "offset"), [(-7, "-07:00"), (0, "+00:00"), (5.5, "+05:30")])
def test_the_clocks_offset_comes_from_the_daylight(tmp_path, hours, offset):
    logger_file(tmp_path, hours=hours)
    found, said = losses(*POSITION)
    assert found == pytest.approx(LOSSES, abs=0.05)
    assert f"clock is at UTC{offset}" in said
    assert "irradiance 'GHI_Avg', lamp temperature 'T_LED_Avg'" in said
    assert "logbook's times are taken as UTC-07:00" in said


@pytest.mark.parametrize(
    ("shape", "columns"),
    [
        ({"names": ()}, "irradiance 'column 2', lamp temperature 'column 3'"),
        ({"names": ("Ch1", "Ch2")}, "irradiance 'Ch1', lamp temperature 'Ch2'"),
        ({"names": ("GHI_1", "GHI_2", "T"), "other": "{:.1f},"}, "irradiance 'GHI_2', lamp"),
        # A counter comes first, and is as large as an irradiance.
        ({"names": (), "other": "{1},"}, "irradiance 'column 3', lamp temperature 'column 4'"),
        (
            {"names": ("#", "Solar (S/N: 1)", "Temp (S/N: 2)"), "other": "{1},"},
            "irradiance 'Solar (S/N: 1)', lamp temperature 'Temp (S/N: 2)'",
        ),
        ({"names": ("G kW/m2", "T"), "scale": 1000}, "irradiance 'G kW/m2', lamp"),
    ],
)
def test_the_lamps_columns_are_found_by_their_readings(tmp_path, shape, columns):
    logger_file(tmp_path, **shape)
    found, said = losses(*POSITION)
    assert (found, columns in said) == (pytest.approx(LOSSES, abs=0.05), True)
    assert "clock is at UTC-07:00" in said


@pytest.mark.parametrize(
    ("shape", "kind"),
    [
        ({"names": ("POA", "T"), "lamp": 45}, "pyranometer"),  # its zero wanders
        ({"wander": 0}, "pyranometer"),
        ({"names": ("G", "T"), "lamp": 45, "zero": 0.4, "wander": 0}, "reference cell"),
        ({"names": ("RefCell_Wm2", "T"), "wander": 0}, "reference cell"),
    ],
)
def test_a_cell_is_told_from_a_pyranometer(tmp_path, shape, kind):
    logger_file(tmp_path, **shape)
    assert f"taken as a {kind}, because" in losses(*POSITION)[1]


def test_where_the_signs_differ_it_asks(tmp_path):
    logger_file(tmp_path, lamp=45, zero=0.4, wander=0)
    result = radguard("evaluate", "logger.dat", *POSITION)
    assert (result.exit_code, "Pass --radiometer" in result.stderr) == (2, True)
    assert losses(*POSITION, "--radiometer", "pyranometer")[0] == pytest.approx(LOSSES, abs=0.05)
    # Campos et al. 2022, eq. 3: the light's ratio of 0.96 at 60° is 0.96 × 1.0149 at 28°.
    assert losses(*POSITION, "--radiometer", "reference_cell")[0][-1] == pytest.approx(
        2.57, abs=0.1
    )


def test_millivolts_need_their_scale(tmp_path):
    logger_file(tmp_path, names=("Pyr_mV", "T_LED"), scale=100)
    assert "Pass --scale" in radguard("evaluate", "logger.dat", *POSITION).stderr
    assert losses(*POSITION, "--scale", 100)[0] == pytest.approx(LOSSES, abs=0.05)


def test_init_writes_the_findings_as_a_station_file(tmp_path):
    logger_file(tmp_path, hours=0)
    flags = ("--from", "logger.dat", *POSITION, "--id", "mast", "--timezone", "America/Denver")
    assert radguard("init", *flags).exit_code == 0
    settings = load_settings(tmp_path / "station.toml")
    assert (settings.station.timezone, settings.logger.timezone) == ("America/Denver", "+00:00")
    assert settings.logger.files == (tmp_path / "logger.dat",)
    assert settings.channels["ghi"].lamp_polynomial == (1,)
    assert losses()[0] == pytest.approx(LOSSES, abs=0.05)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("evaluate logger.dat", "pass --latitude and --longitude"),
        ("evaluate logger.dat --latitude 0", "both --latitude and --longitude"),
        ("evaluate logger.dat --latitude 0 --longitude 0 --config a.toml", "either a station file"),
        ("evaluate wind.csv --latitude 0 --longitude 0", "no column looks like an irradiance"),
        ("init --from logger.dat --latitude 0", "Missing option '--longitude'"),
        ("init --from logger.dat --latitude 0 --longitude 0 --relay-pin 4", "has no wiring"),
        ("init --latitude 0 --longitude 0 --sensitivity 10 --scale 2", "Add --from"),
    ],
)
def test_mistakes_are_named(tmp_path, arguments, message):
    write(tmp_path, "time,wind\n2026-06-13 10:01,3\n2026-06-13 10:02,4\n", "wind.csv")
    result = radguard(*arguments.split())
    assert (result.exit_code, message in result.stderr) == (2, True)
    assert not (tmp_path / "station.toml").exists()


def test_without_a_logbook_the_cleanest_night_bounds_the_losses(tmp_path):
    logger_file(tmp_path)
    result = radguard("evaluate", "logger.dat", *POSITION, "--format", "json")
    nights = json.loads(result.stdout)
    for night, loss in zip(nights, LOSSES, strict=True):
        assert abs(night["soiling_loss_pct"] - loss) <= night["uncertainty_pct"]
    assert nights[-1]["soiling_loss_low_pct"] > 3  # the first night was at least that much cleaner
    assert "For a smaller uncertainty, pass --logbook" in result.stderr
    radguard("init", "--from", "logger.dat", *POSITION, "--id", "mast")
    nights = json.loads(radguard("evaluate", "logger.dat", "--format", "json").stdout)
    assert {night["status"] for night in nights} == {"no_baseline"}


def test_a_pipe_gives_the_same_result_and_report_as_a_file(tmp_path):
    data = logger_file(tmp_path).read_bytes()

    def piped(*arguments):
        command = [*RADGUARD, *map(str, arguments), *map(str, POSITION)]
        return subprocess.run(command, input=data, capture_output=True, check=True).stdout

    from_file = piped("evaluate", "logger.dat", "--format", "csv", "--report", "file.html")
    assert piped("evaluate", "/dev/stdin", "--format", "csv", "--report", "pipe.html") == from_file
    reports = (tmp_path / name for name in ("file.html", "pipe.html"))
    assert len({report.read_text().count("<svg") for report in reports}) == 1
    piped("init", "--from", "/dev/stdin", "--id", "mast")
    settings = load_settings(tmp_path / "station.toml")
    assert settings.channels["ghi"].columns.irradiance == "GHI_Avg"
    assert not settings.logger.files
    refused = subprocess.run(
        [*RADGUARD, "evaluate", "/dev/stdin"], input=b"no table\n", capture_output=True, check=False
    )
    assert refused.stderr.startswith(b"/dev/stdin: there are no rows")


def test_a_recorded_month_with_nothing_but_its_position():
    folder = reference_data("benchmark") / "golden"
    position = ("--latitude", 39.742, "--longitude", -105.18)
    result = radguard("evaluate", folder / "logger.dat", *position, "--format", "json")
    truth = {
        row["night"]: row for row in csv.DictReader((folder / "truth.csv").read_text().splitlines())
    }
    valued = [night for night in json.loads(result.stdout) if night["soiling_loss_pct"] is not None]
    right = [
        abs(night["soiling_loss_pct"] - float(truth[night["night"]]["soiling_loss_pct"]))
        <= max(night["uncertainty_pct"], 1)
        for night in valued
    ]
    assert len(valued) >= 20
    assert sum(right) >= 0.9 * len(valued)


@pytest.mark.parametrize(
    ("header", "name"), [("roof_2", "roof_2"), ("_Site 4/<b>", "Site-4-b"), ("", None)]
)
def test_the_name_in_the_header_names_the_report_and_the_station(tmp_path, header, name):
    rows = logger_file(tmp_path, names=()).read_text()
    head = f'"TOA5","{header}","CR1000"\n"TIMESTAMP","GHI","T_LED"\n"TS","",""\n"","Avg","Avg"\n'
    write(tmp_path, head + rows)
    said = losses(*POSITION, "--report", "report.html")[1]
    assert "If it is wrong, pass --radiometer reference_cell." in said
    assert f"<h1>{name or 'logger.dat'}</h1>" in (tmp_path / "report.html").read_text()
    assert radguard("init", "--from", "logger.dat", *POSITION).exit_code == 0
    assert load_settings(tmp_path / "station.toml").station.id == (name or socket.gethostname())
    radguard("init", "--from", "logger.dat", *POSITION, "--id", "own", "--config", "own.toml")
    assert load_settings(tmp_path / "own.toml").station.id == "own"

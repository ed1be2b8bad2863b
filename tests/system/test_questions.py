"""A question, from the stored records to its answer, through the commands and the page."""

import json
import os
import signal
import subprocess
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

from radguard_edge.config.load import load_settings
from radguard_edge.model.events import Event, EventKind
from radguard_edge.station import child_process
from radguard_edge.station.control import client
from radguard_edge.station.nightly import update_nights
from radguard_edge.station.stored_status import read_stored_status
from radguard_edge.store.database import StoreError
from radguard_edge.store.locks import evaluation_lock
from radguard_edge.store.store import Store
from radguard_edge.web.app import create_app
from radguard_edge.web.context import StationClient
from tests.support.lamp_nights import dust, logged, midnight, records
from tests.support.programs import RADGUARD, radguard, wait_until
from tests.support.simulated import driven
from tests.support.stations import example_copy

STATION = """
[station]
id = "asks"
latitude = 30
longitude = 0
[mqtt]
host = "127.0.0.1"
[channels.ghi]
radiometer = "pyranometer"
lamp_polynomial = [100, -0.05]
"""
TRUTH = dust(6, 0.3) + dust(8, 0.3)
KNOCKED = 10  # from this night on, the lamp gives 5 % less
DAY = "2026-10-11"


def station(folder, job=update_nights):
    folder.mkdir(exist_ok=True)
    (path := folder / "station.toml").write_text(STATION)
    settings = load_settings(path)
    with Store(settings.storage.directory, create=True, simulated=True) as store:
        for number, loss in enumerate(TRUTH):
            signal = (85.5 if number >= KNOCKED else 90) * (1 - loss / 100)
            store.records.add_imported(("ghi", record) for record in records(number, signal))
        for number in (0, 6):
            store.logbook.add(logged("cleaned", number))
        assert len(job(store, settings, midnight(len(TRUTH) - 1) + 8 * 3600)) == len(TRUTH)
    return path


@pytest.fixture
def path(tmp_path):
    return station(tmp_path)


def run(path, *arguments):
    return radguard(*arguments, "--config", path)


def health(path):
    return json.loads(run(path, "status", "--json").stdout)


def test_an_answer_revises_the_nights_and_can_be_withdrawn(path):
    before = health(path)
    assert before["ghi_open_questions"] == 1
    assert before["ghi_soiling_loss_pct"] == pytest.approx(TRUTH[-1] + 4.9, abs=0.3)
    for command in ("status", "questions"):
        assert "on 11 October, by 5.1 % more than the usual daily dust" in " ".join(
            run(path, command).stdout.split()
        )

    assert "radguard log --withdraw 3" in run(path, "questions", DAY, "lamp_adjusted").stdout
    after = health(path)
    assert (after["ghi_open_questions"], after["problem_codes"]) == (0, before["problem_codes"])
    assert after["ghi_soiling_loss_pct"] == pytest.approx(TRUTH[-1], abs=0.3)
    assert json.loads(run(path, "nights", "last", "--format", "json").stdout)[0]["revision"] == 2

    run(path, "log", "--withdraw", 3)
    assert health(path)["ghi_open_questions"] == 1
    assert health(path)["ghi_soiling_loss_pct"] == before["ghi_soiling_loss_pct"]


def test_an_answer_survives_export_and_import(path, tmp_path):
    run(path, "questions", DAY, "dust_storm")
    for kind in ("logbook", "records"):
        (tmp_path / f"{kind}.csv").write_text(run(path, "export", kind).stdout)
    files = tmp_path / "records.csv", "--logbook", tmp_path / "logbook.csv"
    assert "dust storm" not in run(path, "evaluate", *files).stderr

    (other := tmp_path / "other").mkdir()
    (copy := other / "station.toml").write_text(STATION)
    assert run(copy, "import", *files).exit_code == 0
    assert "dust_storm (answer)" in run(copy, "log", "--list").stdout
    assert run(copy, "questions", "--all", "--format", "json").stdout.strip() == "[]"


def test_evaluate_and_its_report_ask_too(path, tmp_path):
    for kind in ("logbook", "records"):
        (tmp_path / f"{kind}.csv").write_text(run(path, "export", kind).stdout)
    files = tmp_path / "records.csv", "--logbook", tmp_path / "logbook.csv"
    done = run(path, "evaluate", *files, "--report", tmp_path / "report.html")
    for text in (done.stderr, (tmp_path / "report.html").read_text()):
        assert "Was there a dust storm, or was the lamp moved?" in text
    with (tmp_path / "logbook.csv").open("a") as logbook:
        logbook.write(done.stderr.split()[-2] + " " + done.stderr.split()[-1] + "\n")
    assert run(path, "evaluate", *files).stderr == ""


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("2026-10-05", "cleaned"), "no question about 2026-10-05"),
        ((DAY, "rain"), "Use one of dust_storm, lamp_adjusted"),
        ((DAY,), "Give the ANSWER"),
    ],
)
def test_a_wrong_answer_is_refused(path, arguments, message):
    done = run(path, "questions", *arguments)
    assert (done.exit_code, message in done.stderr) == (2, True)
    assert health(path)["ghi_open_questions"] == 1


def test_one_tap_on_the_page_answers(path):
    calls = client.read_status, client.current_time, client.add_event, client.withdraw_event
    browser = create_app(path, StationClient(*calls), None).test_client()
    assert "The lamp was moved</button>" in browser.get("/").text
    (question,) = client.read_status(load_settings(path)).channels["ghi"].questions
    form = {"asked": question.time, "answer": "lamp_adjusted"}
    assert (
        "Answer: The lamp was moved"
        in browser.post("/questions", data=form, follow_redirects=True).text
    )
    assert health(path)["ghi_open_questions"] == 0
    assert browser.post("/questions", data=form).status_code == 400


def test_the_daemons_child_process_gives_the_same_nights(path, tmp_path):
    in_child = station(tmp_path / "child", child_process.update_nights)
    assert run(in_child, "export", "nights").stdout == run(path, "export", "nights").stdout


def test_the_daemons_child_process_reads_the_same_status_and_writes_nothing(path):
    settings = load_settings(path)
    with Store(settings.storage.directory) as store:
        today, version = store.nights.last("ghi").night, store.outside_version()
        status = child_process.read_stored_status(store, settings, today)
        assert len(status.channels["ghi"].questions) == 1
        assert status == read_stored_status(store, settings, today)
        # A write would make the daemon start another child each minute.
        assert store.outside_version() == version


def test_a_store_that_was_removed_is_a_problem_of_the_disk(path):
    settings = load_settings(path)
    with Store(settings.storage.directory) as store:
        store.database.path.unlink()
        with pytest.raises(StoreError, match="has been removed") as raised:
            child_process.update_nights(store, settings, None)
    assert raised.value.code == "disk_error"


def evaluating_child(daemon):
    """The id of the daemon's child that evaluates, or None."""
    with suppress(FileNotFoundError, ProcessLookupError):  # a thread or a child has just ended
        for children in Path(f"/proc/{daemon.pid}/task").glob("*/children"):
            for pid in children.read_text().split():
                if child_process.__name__ in Path(f"/proc/{pid}/cmdline").read_text():
                    return int(pid)
    return None


def test_a_stop_that_also_reaches_the_child_process_is_no_fault(tmp_path):
    with driven(station_file := example_copy(tmp_path)) as sim:
        sim.run_night(0)
        directory = sim.settings.storage.directory
    command = [*RADGUARD, "run", "--config", station_file, "--simulate"]
    held = ExitStack()
    held.enter_context(evaluation_lock(directory))  # the child waits for it
    with held, subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as daemon:
        try:
            child = wait_until(lambda: evaluating_child(daemon), seconds=200)
            os.kill(child, signal.SIGTERM)
            wait_until(lambda: evaluating_child(daemon) != child)
        finally:
            held.close()  # the daemon may have started another child, and waits for it to end
            daemon.terminate()
        assert "failed" not in daemon.stderr.read()
    assert daemon.returncode == 0


def test_the_daemon_evaluates_its_nights_without_loading_numpy(tmp_path):
    with driven(station_file := example_copy(tmp_path)) as sim:
        sim.run_night(0)
        directory = sim.settings.storage.directory
    with Store(directory) as store:
        store.logbook.add(Event(store.records.first_time("ghi") + 60, EventKind.NO_WORK))
    command = [*RADGUARD, "run", "--config", station_file, "--simulate"]
    with subprocess.Popen(command) as daemon, Store(directory) as store:
        try:
            wait_until(lambda: store.nights.last("ghi").revision == 2, seconds=200)
            assert "numpy" not in Path(f"/proc/{daemon.pid}/maps").read_text()
        finally:
            daemon.terminate()

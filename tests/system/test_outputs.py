"""The daemon as a process: TLS, Modbus, its imports, and following a logger."""

import re
import subprocess
import sys
from contextlib import contextmanager
from itertools import takewhile

import pytest

from radguard_edge.config.load import load_settings
from radguard_edge.model.time import DAY, iso_time
from radguard_edge.simulation.wiring import simulate
from tests.support.broker import Mosquitto, Subscriber
from tests.support.programs import RADGUARD, free_port, radguard, radguard_process, require_program
from tests.support.simulated import FIRST_NIGHT, driven, edit, one_window
from tests.support.stations import example_copy

ONE_NIGHT = ["--simulate", "--speed", "max", "--start", "2026-06-01 23:30", "--nights", 1]


@contextmanager
def daemon(*arguments):
    with subprocess.Popen([*RADGUARD, "run", *map(str, arguments)]) as process:
        try:
            yield process
        finally:
            process.terminate()


def test_a_night_is_delivered_over_tls(tmp_path):
    with Mosquitto(tmp_path, tls=True) as broker:
        station_file = one_window(example_copy(tmp_path, broker_port=broker.port))
        edit(station_file, "[mqtt]", f'[mqtt]\ntls = true\nca_file = "{broker.ca_file}"')
        with Subscriber(broker.port, ca_file=broker.ca_file) as seen:
            radguard_process("run", "--config", station_file, *ONE_NIGHT, check=True)
            assert seen.wait_for("/night")[0]["status"] == "ok"


def test_the_daemon_loads_nothing_heavy(tmp_path):
    station_file = one_window(example_copy(tmp_path, broker_port=free_port()))
    with driven(station_file) as sim:
        sim.run_night(0)
    # Only at its real speed does the daemon leave the nightly job, which is due here, to a child.
    command = [sys.executable, "-X", "importtime", "-m", "radguard_edge", "run", "--simulate"]
    command += ["--config", station_file, "--start", "2026-06-03 10:00"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            printed = list(takewhile(lambda line: "2026-06-02" not in line, process.stderr))
            assert process.poll() is None, printed[-5:]
        finally:
            process.kill()
    loaded = set(re.findall(r"\| +([a-z]\w+)", "".join(printed)))
    assert {"paho", "apscheduler", "gpiozero"} <= loaded
    assert not loaded & {"numpy", "pandas", "scipy", "pvlib", "rich", "flask", "pymodbus"}
    assert "radguard_edge.advice" not in "".join(printed)


def test_mbpoll_reads_the_loss_that_the_same_daemon_published(tmp_path):
    port = free_port()
    with driven(one_window(example_copy(tmp_path))) as sim:
        sim.run_night(0)
        sim.run_night(1)
    with Mosquitto(tmp_path) as broker, Subscriber(broker.port) as seen:
        modbus = f"[modbus]\nport = {port}\n"
        station_file = one_window(example_copy(tmp_path, broker_port=broker.port, extra=modbus))
        with daemon("--config", station_file, "--simulate"):
            seen.wait_for("/health")
            poll = f"-1 -p {port} -a 1 -0 -r 2 -t 3:float -B 127.0.0.1".split()
            polled = subprocess.check_output([require_program("mbpoll"), *poll], text=True)
            published = seen.wait_for("/latest")[0]["soiling_loss_pct"]
    assert float(re.search(r"\[2\]:\s+(\S+)", polled)[1]) == published > 0


def test_a_loggers_growing_and_rotating_files_are_published_as_nights(tmp_path):
    with Mosquitto(tmp_path) as broker, Subscriber(broker.port) as seen:
        station_file = example_copy(tmp_path, "logger", broker_port=broker.port)
        settings = load_settings(station_file)
        start = settings.station.site.night_start(FIRST_NIGHT)
        world = simulate(settings, start=start, origin=start, fast=True)
        lines = [
            f"{iso_time(record.time)},{record.irradiance:.3f},{record.lamp_temperature:.2f}\n"
            for record in world.logger_records("ghi", start, start + 3 * DAY)
        ]
        header, current = "time,GHI_Avg,T_LED_Avg\n", tmp_path / "logger" / "minutes.dat"
        current.parent.mkdir()
        current.write_text(header + "".join(lines[:2100]))  # into the second night
        radguard("log", "cleaned", "--at", iso_time(start), "--config", station_file)
        with daemon("--config", station_file, "--nights", 3) as process:
            assert len(seen.wait_for("/night")) == 1
            with current.open("a") as file:
                file.writelines(lines[2100:3000])
            current.rename(current.with_name("minutes-1.dat"))
            current.write_text(header + "".join(lines[3000:]))
            assert process.wait() == 0
        seen.catch_up()
    nights = {night["night"]: night for night in seen.payloads("/night")}
    assert [night["windows_used"] for night in nights.values()] == [4, 4, 4]
    truth = world.site.true_loss_pct("ghi", start + 2.5 * DAY)
    assert nights["2026-06-03"]["soiling_loss_pct"] == pytest.approx(truth, abs=0.3)

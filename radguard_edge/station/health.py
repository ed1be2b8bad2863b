"""Puts the station's status together, and finds the problems of its position and its disk."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from radguard_edge.config.settings import Settings
from radguard_edge.model.site import describe_zone_misfit
from radguard_edge.model.status import ChannelStatus, Problem, Status
from radguard_edge.store.files import damaged_files

# More than a year of records for a few channels, so there is time to act.
LOW_DISK_BYTES = 100_000_000


class StoredStatus(NamedTuple):
    """The part of the status that comes from the store."""

    channels: dict[str, ChannelStatus]
    problems: list[Problem]


def position_problems(settings: Settings) -> list[Problem]:
    """A longitude that does not fit the time zone. With it, the lamp is due at the wrong hours."""
    site = settings.station.site
    misfit = None if site.keeps_utc else describe_zone_misfit(site)
    return [Problem("position", misfit)] if misfit else []


def with_stored_status(live: Status, history: StoredStatus, outbox: int) -> Status:
    channels = {}
    for name, stored in history.channels.items():
        now = live.channels.get(name, stored)
        channels[name] = replace(
            stored,
            irradiance=now.irradiance,
            lamp_temperature=now.lamp_temperature,
            lamp_on=now.lamp_on,
            resolution=now.resolution,
        )
    return with_problems(replace(live, channels=channels, outbox=outbox), history.problems)


def with_problems(status: Status, problems: Sequence[Problem]) -> Status:
    """The status with each of `problems` that it does not have yet."""
    if not problems:
        return status
    known = {(problem.code, problem.channel) for problem in status.problems}
    new = [problem for problem in problems if (problem.code, problem.channel) not in known]
    return replace(status, problems=(*status.problems, *new))


def disk_problems(directory: Path) -> list[Problem]:
    """The problems of the disk that holds `directory`, which need not exist yet."""
    disk = os.statvfs(next(path for path in (directory, *directory.parents) if path.exists()))
    problems = [
        Problem(
            "store_set_aside",
            f"The store was damaged and was set aside as {path.name}. The station kept all data "
            "that it could read. Check the SD card. If nights or entries are missing, restore a "
            "backup. Then move the damaged file to another folder.",
        )
        for path in damaged_files(directory)[-1:]
    ]
    if disk.f_flag & os.ST_RDONLY:
        message = "The store's disk is read-only. Check the SD card, and restart the station."
        problems.append(Problem("disk_read_only", message))
    elif (free := disk.f_bavail * disk.f_frsize) < LOW_DISK_BYTES:
        message = f"The store's disk has {free / 1e6:.0f} MB left. Free some space."
        problems.append(Problem("disk_low", message))
    return problems

"""From logger files to measured nights: the steps that the commands and the Python API share."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, timedelta
from functools import partial
from itertools import chain, groupby
from pathlib import Path

from msgspec.structs import replace

from radguard_edge.config.settings import Settings
from radguard_edge.evaluation.daylight_check import DaylightCheck
from radguard_edge.evaluation.dusst import measure_pulses
from radguard_edge.evaluation.series import measure_runs
from radguard_edge.evaluation.windows.darkness import darkness_of
from radguard_edge.files.logger.records import as_records, channel_records
from radguard_edge.files.logger.resampling import ChannelColumns
from radguard_edge.files.logger.series import Progress, read_days
from radguard_edge.files.logger.sources import wanted_columns
from radguard_edge.files.parsing.skipped_rows import Warn, ignore
from radguard_edge.files.parsing.text import is_rereadable
from radguard_edge.files.tables.logbook import read_logbook
from radguard_edge.files.tables.pulses import holds_pulses, read_pulses
from radguard_edge.methods import twin
from radguard_edge.model.events import Event
from radguard_edge.model.nights import Method
from radguard_edge.model.records import Pulse, Record
from radguard_edge.model.site import Site, nights_between
from radguard_edge.model.time import DAY, HOUR, iso_time
from radguard_edge.model.windows import Measurement, Reason

_LEAST_BY_DAY = {"clean_irradiance": twin.MIN_IRRADIANCE, "rain": 0}
_LEAST_NOON_WM2 = 100  # of the brightest noon in the files
_NEARBY = timedelta(days=7)


def checked_records(
    paths: Sequence[Path],
    settings: Settings,
    channel: str | None,
    date_order: str | None,
    warn: Warn,
    progress: Progress = ignore,
) -> Iterator[tuple[str, Record]]:
    """The files' records, then a warning if their daylight does not fit the station."""
    days = _checked_days(paths, settings, channel, date_order, warn, progress, _check(settings))
    return chain.from_iterable(map(as_records, days))


def _check(settings: Settings) -> DaylightCheck:
    return DaylightCheck(settings.station.site, settings.logger.zone or settings.station.site.zone)


def _checked_days(
    paths: Sequence[Path],
    settings: Settings,
    channel: str | None,
    date_order: str | None,
    warn: Warn,
    progress: Progress,
    check: DaylightCheck,
) -> Iterator[list[ChannelColumns]]:
    wanted = wanted_columns(settings, channel)
    for day in read_days(
        paths, wanted, settings, date_order=date_order, warn=warn, progress=progress
    ):
        for table in day:
            # A station's own records, which say when the lamp was on, were stamped in UTC.
            if "irradiance" in table.columns and not any(table.columns.get("lamp_on", ())):
                check.add(table.channel, table.times, table.columns["irradiance"])
        yield day
    if misfit := check.warning():
        warn(misfit)


def _without_daylight(table: ChannelColumns, site: Site) -> Iterator[ChannelColumns]:
    """The rows that a night's result needs. By day those are a twin's sun, rain and the relay."""
    if not table.times or "lamp_on" in table.columns:
        yield table
        return
    by_day = [field for field in _LEAST_BY_DAY if any(table.columns.get(field, ()))]
    for night in nights_between(site.night_of(table.times[0]), site.night_of(table.times[-1])):
        (dusk, dawn), noon = darkness_of(site, night).span(below=0), site.night_start(night)
        start, end = max(dusk - HOUR, noon), min(dawn + HOUR, noon + DAY)
        yield from _sun_and_rain(table, by_day, noon, start)
        yield table.between(start, end)
        yield from _sun_and_rain(table, by_day, end, noon + DAY)


def _sun_and_rain(
    table: ChannelColumns, fields: Sequence[str], after: int, until: int
) -> Iterator[ChannelColumns]:
    """The rows of that time in which one of `fields` shows sun or rain."""
    if fields:
        part = table.between(after, until)
        rows = {
            row
            for field in fields
            for row, value in enumerate(part.columns[field])
            if value and value > _LEAST_BY_DAY[field]
        }
        if rows:
            yield part.taking(sorted(rows))


def measure_files(
    paths: Sequence[Path],
    settings: Settings,
    channel: str | None,
    date_order: str | None,
    warn: Warn,
    progress: Progress = ignore,
    on_day: Callable[[list[ChannelColumns]], None] = ignore,
    *,
    method: Method = Method.ROBUST,
) -> dict[str, dict[date, Measurement]]:
    """The measured nights of each channel that the files hold.

    `on_day` is shown each day's minutes on the way, daylight included. For the published
    `method`, what only the robust one uses is left out to save time.
    """
    if method is Method.PUBLISHED:
        settings = _without_humidity(settings)
    site = settings.station.site
    paths, pulses = separate_pulses(paths, settings, channel)
    check = _check(settings)
    days = (
        _checked_days(paths, settings, channel, date_order, warn, progress, check) if paths else []
    )

    def runs() -> Iterator[tuple[str, list[Record]]]:
        for day in days:
            on_day(day)
            for table in day:
                has_lamp = settings.channels[table.channel].has_lamp
                for part in _without_daylight(table, site) if has_lamp else [table]:
                    yield table.channel, list(channel_records(part))

    measured = measure_runs(runs(), settings, with_steps=method is not Method.PUBLISHED)
    for night in check.misdated_nights():
        for nights in measured.values():
            if night in nights and _shows_sun(nights[night]):
                nights[night] = Measurement(night, reason=Reason.UNTRUSTED_CLOCK)
    for name, own in pulses.items():
        if not own and measured[name]:
            warn(
                f"{name}: the results of a DUSST come from its pulses. Add the file that "
                "`radguard export pulses` writes."
            )
        again = checked_records(paths, settings, name, date_order, ignore) if measured[name] else []
        measured[name] = _measure_pulses(own, (record for _, record in again), settings, name)
    return {name: own for name, own in measured.items() if own}


def _shows_sun(measured: Measurement) -> bool:
    """Whether a night under a wrong clock has no sound window, or took the sun for the lamp."""
    faults = [window.fault for window in measured.windows]
    return all(faults) or Reason.RELAY_WELDED in faults


def _without_humidity(settings: Settings) -> Settings:
    weather = replace(settings.logger.columns, relative_humidity=None)
    return replace(settings, logger=replace(settings.logger, columns=weather))


def separate_pulses(
    paths: Sequence[Path], settings: Settings, channel: str | None
) -> tuple[list[Path], dict[str, list[Pulse]]]:
    """The files of records, and each DUSST channel's pulses from the other files."""
    names = [name for name, own in settings.channels.items() if own.dusst]
    of_pulses = [path for path in paths if names and is_rereadable(path) and holds_pulses(path)]
    pulses = read_pulses(of_pulses, names)
    chosen = {name: pulses[name] for name in settings.select_channels(channel) if name in pulses}
    return [path for path in paths if path not in of_pulses], chosen


def _measure_pulses(
    pulses: Sequence[Pulse], records: Iterable[Record], settings: Settings, name: str
) -> dict[date, Measurement]:
    site = settings.station.site
    measure = partial(
        measure_pulses, site=site, channel=settings.channels[name], schedule=settings.schedule
    )
    lit = {night: list(own) for night, own in groupby(pulses, lambda p: site.night_of(p.time))}
    measured = {
        night: measure(night, lit.pop(night, []), list(own))
        for night, own in groupby(records, lambda record: site.night_of(record.time))
    }
    return measured | {night: measure(night, own, []) for night, own in lit.items()}


def load_logbook(
    path: Path | None, settings: Settings, date_order: str | None, warn: Warn
) -> list[Event]:
    """The entries of a logbook's CSV, or none without a file."""
    if path is None:
        return []
    order = date_order or settings.logger.date_order
    return read_logbook(path, settings.station.site.zone, settings.channels, order, warn)


def explain_baselines(
    measured: dict[str, dict[date, Measurement]],
    events: Sequence[Event],
    settings: Settings,
    warn: Warn,
) -> None:
    """Says why a channel can have no loss at all."""
    for name, nights in measured.items():
        channel = settings.channels[name]
        if channel.soiling_from == "ratio":
            continue
        light = [r.irradiance or 0 for m in nights.values() for r in (*m.afternoon, *m.morning)]
        if light and max(light) < _LEAST_NOON_WM2:
            warn(
                f"{name}: the clean sensor never reads above {max(light):g} W/m² at noon. If the "
                f"file is in A or mV, set channels.{name}.columns.scale to the W/m² of one unit."
            )
        cleanings = [e for e in events if e.kind in channel.cleanings and e.concerns(name)]
        first, last = min(nights), max(nights)
        if not cleanings:
            cause = "the logbook has no cleaning of it" if events else "no logbook entry was given"
        elif not any(
            first - _NEARBY <= date.fromisoformat(iso_time(e.time)[:10]) <= last + _NEARBY
            for e in cleanings
        ):
            cause = f"no cleaning in the logbook is near the files' nights ({first} to {last})"
        else:
            continue
        warn(
            f"{name}: {cause}. The soiling loss is measured from a cleaning onwards. Pass "
            "--logbook with a CSV file that has the header time,event,channel,note and a row "
            f"like {first} 10:00,cleaned,{name},"
        )

"""`radguard characterize`: fits a lamp curve, from a climate chamber or from the field."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import click

from radguard_edge.analysis.lamp_fit.chamber_log import fit_chamber_log
from radguard_edge.analysis.lamp_fit.field import fit_field, warm_ups
from radguard_edge.analysis.lamp_fit.polynomial import LampFit
from radguard_edge.analysis.plots import save_figure
from radguard_edge.cli.file_options import LOGGER_FILE, date_order_option, reading
from radguard_edge.cli.options import FILE, channel_option, config_option
from radguard_edge.cli.printing import note
from radguard_edge.config.load import find_station_file, load_settings
from radguard_edge.config.settings import Settings
from radguard_edge.files.logger.series import Progress
from radguard_edge.model.errors import RadguardError
from radguard_edge.model.events import EventKind
from radguard_edge.model.records import Record
from radguard_edge.model.time import DAY
from radguard_edge.pipeline import checked_records
from radguard_edge.store.store import Store

_STORED_SECONDS = 365 * DAY  # every season once


@click.command("characterize")
@click.argument("files", metavar="[FILE]...", type=LOGGER_FILE, nargs=-1)
@click.option("--field", is_flag=True, help="Fit from a station's nights, not from a chamber log.")
@click.option("--irradiance", metavar="COLUMN", help="The column of the sensor in the chamber log.")
@click.option(
    "--temperature",
    metavar="COLUMN",
    help="The column of the lamp's temperature in the chamber log.",
)
@config_option
@channel_option
@date_order_option
@click.option("--plot", type=FILE, metavar="FILE", help="Also draw the fit, as .png, .svg or .pdf.")
def command(
    files: tuple[Path, ...],
    field: bool,
    irradiance: str | None,
    temperature: str | None,
    config: Path | None,
    channel: str | None,
    date_order: str | None,
    plot: Path | None,
) -> None:
    """Fit the lamp curve, and print its lines for the station file.

    The lamp curve says how the lamp's light changes with its temperature. FILE is the log of a
    test in a climate chamber. This needs no station file. With --field, FILE is a station's logger
    file. With --field and no FILE, the command reads the station's store.

    \b
    Examples:
      radguard characterize chamber.dat --plot lamp.png
      radguard characterize --field --channel ghi
    """
    if field and (irradiance or temperature):
        raise RadguardError(
            "With --field, the station file names the columns. Leave out --irradiance and "
            "--temperature."
        )
    if field:
        fit = _from_field(files, load_settings(config), channel, date_order)
    elif files:
        settings = _any_settings(config, channel)
        with reading() as (warn, _):
            fit = fit_chamber_log(
                files, irradiance, temperature, settings, channel, date_order, warn
            )
    else:
        raise RadguardError(
            "Name the log file of a climate chamber, or add --field to use the station's nights."
        )
    click.echo(fit.settings_text())
    if plot:
        save_figure(fit.plot(), plot)
        note(f"Wrote {plot}.")


def _any_settings(config: Path | None, channel: str | None) -> Settings | None:
    try:
        path = find_station_file(config)
    except RadguardError:
        if channel:
            raise
        return None
    return load_settings(path)


def _from_field(
    files: Sequence[Path], settings: Settings, channel: str | None, date_order: str | None
) -> LampFit:
    channels = settings.select_channels(channel)
    if len(channels) > 1:
        raise RadguardError(
            f"Each lamp has its own curve. Choose one with --channel {' or '.join(channels)}."
        )
    ((name, own),) = channels.items()
    if own.radiometer == "dusst":
        raise RadguardError(
            f"{name}: --field does not work for a DUSST, because its LEDs are lit too briefly. "
            "Use a climate chamber."
        )
    with reading() as (warn, advance):
        if files:
            pairs = checked_records(files, settings, name, date_order, warn, advance)
            records: Iterable[Record] = (record for _, record in pairs)
        else:
            records = _stored(settings, name, advance)
        windows = list(warm_ups(records, settings, own))
    try:
        return fit_field(windows)
    except RadguardError as error:
        raise RadguardError(f"{name}: {error}") from None


def _stored(settings: Settings, name: str, advance: Progress) -> Iterator[Record]:
    """The last year's records, or those since the lamp was replaced."""
    with Store(settings.storage.directory) as store:
        end = store.records.last_time() or 0
        events = [event for event in store.logbook.events() if event.concerns(name)]
        replaced = [event.time for event in events if event.kind is EventKind.REPLACED]
        start = max(end - _STORED_SECONDS, (store.records.first_time(name) or end) - 1, *replaced)
        for day in range(start, end, DAY):
            advance((day - start) / (end - start))
            yield from store.records.between(name, day, day + DAY)

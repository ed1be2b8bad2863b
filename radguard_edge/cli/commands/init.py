"""`radguard init`: the first station file."""

import glob
import os
import socket
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from radguard_edge.cli.file_options import LOGGER_FILE, date_order_option, scale_option
from radguard_edge.cli.hints import remember_station_file
from radguard_edge.cli.options import FILE, F, Number, Zone
from radguard_edge.cli.printing import note, styled
from radguard_edge.config.hardware import CONVERTERS
from radguard_edge.config.load import parse_settings
from radguard_edge.config.settings import Settings
from radguard_edge.config.template import Toml, edit_example
from radguard_edge.config.wiring import check_wiring
from radguard_edge.model.errors import RadguardError
from radguard_edge.model.site import describe_zone_misfit

_RELAY_QUESTIONS = ("relay_pin", "polarity")
_WIRING_QUESTIONS = ("sensitivity", "converter", "preamp_gain", *_RELAY_QUESTIONS)
_SITE_QUESTIONS = ("id", "latitude", "longitude")  # all that a logger's file does not show


def _is_from_file(context: click.Context) -> bool:
    return isinstance(context.params.get("logger_file"), Path)


class _Question(click.Option):
    """Asked on a terminal. In a script its default holds, or it is required."""

    def prompt_for_value(self, ctx: click.Context) -> Any:
        if _is_from_file(ctx) and self.name not in _SITE_QUESTIONS:
            return self.get_default(ctx) if self.name == "mqtt_host" else None
        is_needless = self.name in _RELAY_QUESTIONS and ctx.params.get("radiometer") == "dusst"
        if sys.stdin.isatty() and not is_needless:
            return super().prompt_for_value(ctx)
        if not self.required:
            return self.get_default(ctx)
        raise click.MissingParameter(ctx=ctx, param=self)

    def value_is_missing(self, value: Any) -> bool:
        is_from_file = _is_from_file(click.get_current_context())
        return (self.name in _SITE_QUESTIONS or not is_from_file) and super().value_is_missing(
            value
        )


class _ConverterQuestion(_Question):
    """Suggests the converter that suits the radiometer. In a script the flag's default holds."""

    def get_default(self, ctx: click.Context, call: bool = True) -> Any:
        if sys.stdin.isatty() and ctx.params.get("radiometer") == "pyranometer":
            return "ads122c04"
        return super().get_default(ctx, call)


class _NameQuestion(_Question):
    """Suggests the name in the header of a logger's file, or else the computer's name."""

    def get_default(self, ctx: click.Context, call: bool = True) -> Any:
        if _is_from_file(ctx):
            from radguard_edge.analysis.first_look.station import stated_name

            with suppress(RadguardError):  # the command reports it, after any wrong flag
                if name := stated_name([ctx.params["logger_file"]]):
                    return name
        return super().get_default(ctx, call)


def _question(flag: str, text: str, **options: Any) -> Callable[[F], F]:
    options |= {"show_default": True} if "default" in options else {"required": True}
    return click.option(flag, prompt=text, help=f"{text}.", **{"cls": _Question} | options)


def _system_zone() -> str:
    return str(Path("/etc/localtime").resolve()).partition("zoneinfo/")[2] or "UTC"


def _refuse_existing(context: click.Context, option: click.Parameter, path: Path) -> Path:
    if path.exists() and not context.resilient_parsing:
        raise RadguardError(f"{path} exists already. Edit it, or name another file with --config.")
    remember_station_file(context, option, path)
    return path


@click.command("init")
@click.option(
    "--config",
    type=FILE,
    metavar="FILE",
    default="station.toml",
    show_default=True,
    is_eager=True,
    callback=_refuse_existing,
    help="The station file to write.",
)
@click.option(
    "--from",
    "logger_file",
    type=LOGGER_FILE,
    metavar="FILE",
    is_eager=True,
    help="A logger's data file. The settings are taken from it.",
)
@_question("--id", "The station's name", default=socket.gethostname(), cls=_NameQuestion)
@_question("--latitude", "Latitude, degrees north", type=Number(-90, 90))
@_question("--longitude", "Longitude, degrees east (west is negative)", type=Number(-180, 180))
@_question("--timezone", "Time zone", type=Zone(), default=_system_zone())
@_question(
    "--radiometer",
    "Kind of radiometer",
    type=click.Choice(["pyranometer", "reference_cell", "dusst"], case_sensitive=False),
    default="pyranometer",
)
@_question(
    "--sensitivity", "The radiometer's sensitivity, µV per W/m²", type=Number(0, min_open=True)
)
@_question(
    "--converter",
    "The converter that reads the radiometer",
    type=click.Choice(list(CONVERTERS), case_sensitive=False),
    default="ads1115",
    cls=_ConverterQuestion,
)
@_question(
    "--preamp-gain",
    "The preamplifier's gain, or 1 if there is none",
    type=Number(0, min_open=True),
    default=1,
)
@_question("--relay-pin", "The relay's GPIO pin", type=click.IntRange(0, 27), default=17)
@_question(
    "--polarity",
    "The level that closes the relay",
    type=click.Choice(["active_low", "active_high"], case_sensitive=False),
    default="active_low",
)
@_question("--mqtt-host", "The MQTT broker's host, or none", default="none")
@click.option(
    "--storage", metavar="FOLDER", default="data", show_default=True, help="The store's folder."
)
@scale_option
@date_order_option
def command(config: Path, logger_file: Path | None, **answers: Any) -> None:
    """Write a station file. On a terminal, the command asks for each value that has no flag.

    \b
    Examples:
      radguard init --id psa-1 --latitude 37.09 --longitude -2.36 --sensitivity 10.2
      radguard init --from CR1000_OneMin.dat --latitude 37.09 --longitude -2.36
    """
    of_files = {"scale": answers.pop("scale"), "date_order": answers.pop("date_order")}
    if logger_file:
        _write_logger_station(config, logger_file, **answers, **of_files)
    elif any(of_files.values()):
        raise RadguardError("--scale and --date-order describe a logger's file. Add --from FILE.")
    else:
        _write_wired_station(config, **answers)


def _write_logger_station(config: Path, file: Path, mqtt_host: str, **answers: Any) -> None:
    from radguard_edge.analysis.first_look.station import Given, station_text
    from radguard_edge.cli.first_look import find_station

    if _is_typed(_WIRING_QUESTIONS) or answers["radiometer"] == "dusst":
        raise RadguardError(
            "A station that reads a logger's files has no wiring and no DUSST. Leave out those "
            "flags, or leave out --from."
        )
    keys = ("latitude", "longitude", "timezone", "radiometer", "scale", "date_order")
    found = find_station([file], Given(**{key: answers[key] for key in keys}))
    followed = None if file.is_fifo() else [glob.escape(os.path.relpath(file, config.parent))]
    more: dict[str, dict[str, object]] = {
        "logger": {"files": followed},
        "storage": {"directory": answers["storage"]},
        "mqtt": {"host": mqtt_host if _is_host(mqtt_host) else None},
    }
    text = station_text(found, answers["id"], more)
    _write(config, text, parse_settings(text, config))
    note(
        "Check the station file. Then run `radguard evaluate` on the logger's files. Add --logbook "
        "if you have a list of the cleanings."
    )
    if not followed:
        note("The station cannot follow a pipe. Before you run it, set files under [logger].")


def _is_typed(names: Sequence[str]) -> bool:
    sources = map(click.get_current_context().get_parameter_source, names)
    return ParameterSource.COMMANDLINE in sources


def _is_host(answer: str) -> bool:
    return answer.strip().lower() not in {"", "none"}


def _write(config: Path, text: str, settings: Settings) -> None:
    config.parent.mkdir(parents=True, exist_ok=True)
    config.write_text(text, encoding="utf-8")
    click.echo(f"Wrote {config}.")
    site = settings.station.site
    if misfit := describe_zone_misfit(site):
        if site.keeps_utc:
            note(
                "The station shows and reads all times in UTC, which is not the local time there. "
                "To use local time, set station.timezone in the station file."
            )
        else:
            note(f"{styled('Warning:', 'yellow')} {misfit}")


def _write_wired_station(
    config: Path, radiometer: str, converter: str, mqtt_host: str, **answers: Any
) -> None:
    values = answers | {"directory": answers["storage"], "host": mqtt_host}
    values |= {"driver": converter, "address": Toml(hex(CONVERTERS[converter].addresses[0]))}
    # The examples' own lamps and amplifier are not the user's.
    values |= {"lamp_polynomial": [1.0], "polynomial": [1.0], "preamp_offset_mv": 0}
    if not _is_host(mqtt_host):
        values |= {"[mqtt]": None}
    if radiometer != "dusst":
        values["pin"] = answers["relay_pin"]
    elif _is_typed(_RELAY_QUESTIONS):
        raise RadguardError(
            "A DUSST has no relay. Leave out --relay-pin and --polarity, and give each LED's pin "
            "and polarity in the station file."
        )
    text = edit_example(radiometer.replace("_", "-"), values)
    settings = parse_settings(text, config)
    check_wiring(settings)
    _write(config, text, settings)
    note(
        "Next steps:\n"
        "  1. Check that the pins and addresses in the station file match your wiring.\n"
        "  2. Run `radguard doctor --lamp`.\n"
        "  3. Clean the sensor, and run `radguard log cleaned`."
    )

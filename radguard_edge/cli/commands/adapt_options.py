"""The options that `adapt fit` and `adapt apply` share, and reading what they name."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click

from radguard_edge.analysis.adaptation.inputs import (
    AdaptInputs,
    AdaptRequest,
    choose_channel,
    gather_inputs,
    inputs_from_files,
)
from radguard_edge.analysis.adaptation.minutes import Days, daylight_minutes
from radguard_edge.cli.file_options import LOGGER_FILE, date_order_option, logbook_option, reading
from radguard_edge.cli.options import FILE, combine_options, config_option
from radguard_edge.config.load import load_settings
from radguard_edge.evaluation.correction import NIGHT_ANGLE
from radguard_edge.evaluation.rain import gauge_events
from radguard_edge.model.errors import RadguardError
from radguard_edge.store.records import FOREVER
from radguard_edge.store.store import Store

_DAY = click.DateTime(["%Y-%m-%d"])
_options = combine_options(
    click.argument("files", metavar="[FILE]...", nargs=-1, type=LOGGER_FILE),
    config_option,
    click.option("--channel", metavar="NAME", help="The channel to use, if several are possible."),
    logbook_option,
    click.option(
        "--ratios",
        type=FILE,
        metavar="CSV",
        help="Use another sensor's soiling ratios instead of the lamp's.",
    ),
    click.option(
        "--ratio-column",
        metavar="NAME",
        help="The column of --ratios to read.  [default: soiling_ratio, soiling_ratio_pct or "
        "soiling_loss_pct]",
    ),
    click.option(
        "--ratio-angle",
        type=click.IntRange(0, 70),
        metavar="DEGREES",
        help=f"The incidence angle for which --ratios are valid.  [default: {NIGHT_ANGLE}]",
    ),
    click.option("--since", type=_DAY, metavar="DAY", help="The first day to use, as YYYY-MM-DD."),
    click.option("--until", type=_DAY, metavar="DAY", help="The last day to use."),
    click.option(
        "--days",
        type=click.Choice(["all", "odd", "even"], case_sensitive=False),
        default="all",
        help="Use only odd or even days of the month, to fit on one half and check on the other.",
    ),
    date_order_option,
)


def with_request(function: Callable[..., None]) -> Callable[..., None]:
    """Adds the shared options, and passes them as one AdaptRequest."""

    @wraps(function)
    def command(config: Path | None, channel: str | None, **options: Any) -> None:
        since, until = (day and day.date() for day in map(options.pop, ("since", "until")))
        days = Days(since, until, options.pop("days"))
        names = ("files", "logbook", "ratios", "ratio_column", "date_order")
        shared = {name: options.pop(name) for name in names}
        angle = options.pop("ratio_angle")
        if since and until and since > until:
            raise RadguardError(f"--since {since} is after --until {until}. Swap them.")
        if not shared["ratios"] and (shared["ratio_column"] or angle is not None):
            raise RadguardError("--ratio-column and --ratio-angle need --ratios. Add that option.")
        settings = load_settings(config)
        name = choose_channel(settings, channel, any_kind=bool(shared["ratios"]))
        angle = NIGHT_ANGLE if angle is None else angle
        function(AdaptRequest(settings, name, ratio_angle=angle, days=days, **shared), **options)

    return _options(command)


def read_inputs(request: AdaptRequest) -> AdaptInputs:
    """Reads the inputs from logger files if there are any, or else from the station's store."""
    if request.files and not (request.logbook or request.ratios):
        raise RadguardError(
            "Logger files need --logbook, because the soiling loss is measured from a logged "
            "cleaning."
        )
    if request.logbook and not request.files:
        raise RadguardError(
            "--logbook is only for logger files. Leave it out, because the store has its own "
            "logbook."
        )
    if request.files:
        with reading() as (warn, progress):
            return inputs_from_files(request, warn, progress)
    with Store(request.settings.storage.directory) as store:
        pairs = store.records.stream(request.name, *request.span(-FOREVER, FOREVER))
        site = request.settings.station.site
        minutes = daylight_minutes((record for _, record in pairs), site, request.channel)
        nights, events = store.nights.between(request.name), store.logbook.events()
        measured = (store.measurements.get(request.name, night.night) for night in nights)
        rain = gauge_events(filter(None, measured))
    return gather_inputs(request, minutes, nights, events + rain)

"""A report as one HTML page that needs no network and no script."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from importlib.metadata import version
from io import StringIO
from itertools import count
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
from markupsafe import Markup, escape
from matplotlib.figure import Figure
from msgspec.structs import replace

from radguard_edge.advice.dry_intervals import RainHistory, readings
from radguard_edge.advice.rates import RATE_DAYS, Rate, latest_rate
from radguard_edge.analysis.plots import write_file
from radguard_edge.analysis.report import colours, figures
from radguard_edge.analysis.report.figures import NARROW, WIDE
from radguard_edge.config.channel import ChannelSettings
from radguard_edge.config.settings import Settings
from radguard_edge.evaluation.logbook import standing_events
from radguard_edge.evaluation.twin.validation import Validation
from radguard_edge.files.logger.records import read_records
from radguard_edge.files.parsing.text import is_rereadable
from radguard_edge.model import explanations
from radguard_edge.model.errors import RadguardError
from radguard_edge.model.events import Event
from radguard_edge.model.nights import Night
from radguard_edge.model.questions import ANSWER_HEADER
from radguard_edge.model.records import Record
from radguard_edge.model.time import MINUTE, local_time

_AROUND_WINDOWS = 40 * MINUTE
_RECENT_NIGHTS = 60  # of a long history, these get a plot of their own
_drawings = count()


def write_report(
    path: Path,
    settings: Settings,
    paths: Sequence[Path],
    events: Sequence[Event],
    nights: Sequence[Night],
    validations: Sequence[Validation] = (),
    *,
    date_order: str | None = None,
    twin_uses: Mapping[str, str] | None = None,
    title: str | None = None,
) -> None:
    """`paths` are the logger files behind `nights`. They are read again to plot one night.

    `twin_uses` says for a channel how a twin went into its nights. `title` replaces the station's
    name.
    """
    if path.suffix.lower() not in {".html", ".htm"}:  # or a slip would overwrite a logger file
        raise RadguardError(f"{path} is not a name for a report. End it with .html.")
    by_channel = {
        name: sorted((n for n in nights if n.channel == name), key=lambda n: n.night)
        for name in settings.channels
        if not nights or any(night.channel == name for night in nights)
    }
    examples = {name: night for name, own in by_channel.items() if (night := _example(own))}
    minutes = _minutes(examples, list(filter(is_rereadable, paths)), settings, date_order)
    validated = {validation.channel: validation for validation in validations}
    channels = [
        _channel(name, own, settings, events, validated.get(name))
        | _night(examples.get(name), minutes.get(name, []), settings)
        | {"twin_use": (twin_uses or {}).get(name)}
        for name, own in by_channel.items()
    ]
    page = _template(settings).render(
        station=settings.station,
        title=title or settings.station.id,
        channels=channels,
        nights=nights,
        events=sorted(events, key=lambda event: event.time),
        files=[file.name for file in paths],
        colours=Markup(colours.STYLE_SHEET),
        version=version("radguard-edge"),
    )
    write_file(path, page.encode(errors="replace"))


def _example(nights: Sequence[Night]) -> Night | None:
    """The latest of those with the most kept windows."""
    lit = (night for night in reversed(nights) if night.windows)
    return max(lit, key=lambda night: sum(not w.dropped for w in night.windows), default=None)


def _minutes(
    examples: dict[str, Night], paths: Sequence[Path], settings: Settings, date_order: str | None
) -> dict[str, list[Record]]:
    spans = {
        name: (night.windows[0].start - _AROUND_WINDOWS, night.windows[-1].end + _AROUND_WINDOWS)
        for name, night in examples.items()
    }
    found: dict[str, list[Record]] = {name: [] for name in spans}
    if not paths or not spans:
        return found
    shown = replace(settings, channels={name: settings.channels[name] for name in spans})
    # They were read once already. If one was rotated away since, the rest of the report stands.
    with suppress(RadguardError):
        for name, record in read_records(paths, shown, date_order=date_order):
            if spans[name][0] <= record.time <= spans[name][1]:
                found[name].append(record)
    return found


def _channel(
    name: str,
    nights: Sequence[Night],
    settings: Settings,
    events: Iterable[Event],
    validation: Validation | None,
) -> dict[str, Any]:
    kind = settings.channels[name].radiometer
    origin = figures.date_origin(settings.station.site, settings.channels[name].has_lamp)
    own = [event for event in events if event.concerns(name)]
    valued = [night for night in nights if night.soiling_ratio is not None]
    days = validation.days if validation else ()
    paired = [day for day in days if day.difference_pct is not None]
    history: dict[str, Any] = {"nights": nights, "events": own, "origin": origin}
    unit = "" if kind == "dusst" else ", W/m²"
    has_loss = nights and (valued or any(day.reference_loss_pct is not None for day in days))
    loss_plot = partial(figures.loss_plot, days=days, **history)
    recent, long = nights[-_RECENT_NIGHTS:], len(nights) > 2 * _RECENT_NIGHTS
    fresh = any(night.soiling_ratio is not None for night in recent)
    has_signal = any(night.lamp_signal_wm2 is not None for night in nights)
    return {
        "name": name,
        "kind": kind,
        "period": "night" if settings.channels[name].has_lamp else "day",
        "nights": nights,
        "valued": valued,
        "rate": _rate(nights, standing_events(own, name), settings.channels[name]),
        "reasons": Counter(night.reason for night in nights if night.reason).most_common(),
        "questions": [q for night in nights for q in night.questions if not q.decided],
        "falls": [q for night in nights for q in night.questions if q.decided],
        "validation": validation,
        "loss_plot": has_loss and _both(loss_plot),
        "recent_plot": _both(partial(loss_plot, nights=recent)) if long and fresh else None,
        "signal_plot": has_signal and _both(partial(figures.signal_plot, unit=unit, **history)),
        "scatter_plot": paired and _svg(figures.scatter_plot(NARROW, paired)),
    }


def _rate(nights: Sequence[Night], events: list[Event], channel: ChannelSettings) -> Rate | None:
    """The soiling rate at the end of the nights, as the advice gives it."""
    weather = RainHistory(nights, sorted(events, key=lambda e: e.time), lambda *_: None)
    return latest_rate(readings(nights, weather, channel))


def _night(night: Night | None, records: Sequence[Record], settings: Settings) -> dict[str, Any]:
    if night is None or not records:
        return {"example": None}
    zone = settings.station.site.zone
    draw = partial(figures.night_plot, night=night, records=records, zone=zone)
    return {"example": night, "night_plot": _both(draw)}


def _both(draw: Callable[[float], Figure]) -> tuple[Markup, Markup]:
    """Drawn twice, because a wide plot shrunk to a phone has labels too small to read."""
    return _svg(draw(WIDE)), _svg(draw(NARROW))


def _svg(figure: Figure) -> Markup:
    drawn = StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(drawn, format="svg")
    svg = re.sub(r"(?s)^.*?(?=<svg)|<metadata>.*?</metadata>|(?<=\n) +", "", drawn.getvalue())
    svg = colours.with_variables(svg)
    # Ids are shared by the whole page, and matplotlib gives every drawing the same ones.
    return Markup(re.sub(r'( id="|href="#|url\(#)', rf"\1d{next(_drawings)}-", svg))


def _template(settings: Settings) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("radguard_edge.analysis.report", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        words=explanations,
        zone=settings.station.site.zone,
        answer_header=ANSWER_HEADER,
        rate_days=RATE_DAYS,
    )
    environment.filters["number"] = _number
    environment.filters["with_code"] = _with_code
    environment.filters["local_time"] = partial(local_time, zone=settings.station.site.zone)
    return environment.get_template("report.html")


def _with_code(text: str) -> Markup:
    """A command's message as HTML, with its `commands` and --flags set as code."""
    code = r"`([^`]+)`|(--[a-z-]+)"
    return Markup(re.sub(code, r"<code>\1\2</code>", str(escape(text))))


def _number(value: float | None, sign: str = "") -> str:
    return "–" if value is None else f"{value:{sign}z.2f}".replace("-", "−")

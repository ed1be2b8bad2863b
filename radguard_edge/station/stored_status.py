"""Reads the results, the advice and the alerts from a store, for the station's status."""

import time
from collections.abc import Sequence
from datetime import date, timedelta

from msgspec.structs import replace

from radguard_edge.advice.alerts import alerts
from radguard_edge.advice.cleaning import LOOKBACK_NIGHTS, advise
from radguard_edge.config.settings import Settings
from radguard_edge.evaluation.logbook import standing_events
from radguard_edge.evaluation.revision import HORIZON_NIGHTS
from radguard_edge.model.events import Event, EventKind
from radguard_edge.model.lamp_faults import FAULT_OF_REASON
from radguard_edge.model.nights import Night
from radguard_edge.model.questions import Question
from radguard_edge.model.site import Site
from radguard_edge.model.status import ChannelStatus, Problem
from radguard_edge.model.time import DAY, HOUR, local_time
from radguard_edge.model.timeline import FAR_SECONDS
from radguard_edge.station.health import StoredStatus, position_problems
from radguard_edge.store.store import Store


def read_stored_status(store: Store, settings: Settings, today: date) -> StoredStatus:
    site, logbook = settings.station.site, store.logbook.events()
    # Either clock may be behind, so only an entry far ahead of both is in doubt.
    limit = max(site.night_start(today), time.time()) + FAR_SECONDS
    history = StoredStatus({}, position_problems(settings))
    history.problems.extend([_future_entry(e, site) for e in logbook if e.time > limit][:1])
    logbook = [event for event in logbook if event.time <= limit]
    has_gauge = settings.rain_gauge or settings.logger.columns.rain
    for name, channel in settings.channels.items():
        nights = store.nights.between(name, today - timedelta(days=LOOKBACK_NIGHTS), today)
        last = store.nights.last(name, today)
        baseline_night = last.baseline_night if last else None
        replacements = (e for e in logbook if e.kind is EventKind.REPLACED and e.concerns(name))
        lamp_fitted = max((site.night_of(event.time) for event in replacements), default=date.min)
        # A phone's clock may be a little ahead of the station's.
        until = site.night_start(today) + DAY + HOUR
        past = [event for event in standing_events(logbook, name) if event.time <= until]
        history.channels[name] = ChannelStatus(
            last_night=last,
            latest=store.nights.latest(name),
            last_cleaning=_newest(past, channel.cleanings),
            last_plant_cleaning=_newest(past, channel.plant_cleanings),
            baseline_age_days=(today - baseline_night).days if baseline_night else None,
            lamp_hours=store.measurements.lit_seconds(name, lamp_fitted) / HOUR,
            questions=_open_questions(nights, today),
            advice=advise(
                nights,
                logbook,
                name=name,
                channel=channel,
                plant=settings.plant,
                site=site,
                today=today,
                measured=store.measurements.get if has_gauge else lambda *_: None,
            ),
        )
        if last and last.reason and (fault := FAULT_OF_REASON.get(last.reason)):
            history.problems.append(replace(fault, channel=name))
        history.problems.extend(
            alerts(
                nights,
                name=name,
                channel=channel,
                limits=settings.alerts,
                today=today,
                events=logbook,
                advice=history.channels[name].advice,
                questions=len(history.channels[name].questions),
            )
        )
    return history


def _newest(events: Sequence[Event], kinds: set[EventKind]) -> int | None:
    return max((event.time for event in events if event.kind in kinds), default=None)


def _open_questions(nights: Sequence[Night], today: date) -> tuple[Question, ...]:
    """Nobody remembers a day much further back than the nights that can still be revised."""
    recent = (night for night in nights if (today - night.night).days <= HORIZON_NIGHTS)
    return tuple(q for night in recent for q in night.questions if not q.decided)


def _future_entry(event: Event, site: Site) -> Problem:
    return Problem(
        "future_entry",
        f"Logbook entry {event.id} is dated {local_time(event.time, site.zone)}, which is in the "
        f"future. Run `radguard log --withdraw {event.id}`. Then log it with the correct time.",
    )

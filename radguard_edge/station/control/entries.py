"""Checks a new logbook entry, whether it comes from a command, the page or MQTT."""

from radguard_edge.config.settings import Settings
from radguard_edge.model.errors import RadguardError
from radguard_edge.model.events import Event
from radguard_edge.model.time import DAY, MINUTE, local_time

# A phone's clock, or a time rounded up by hand, may be this far ahead of the station's.
_CLOCK_ALLOWANCE_SECONDS = 15 * MINUTE
# An entry older than any logger file is a slip in the year.
OLDEST_ENTRY_DAYS = 40 * 365
_LAST_TIME = 2**33  # in 2242


def check_event(settings: Settings, event: Event, now: float | None) -> None:
    """Refuses an entry for an unknown channel or at an impossible time.

    `now` is None when the station does not know the time.
    """
    settings.select_channels(event.channel)
    if now is None:
        if not 0 < event.time < _LAST_TIME:
            raise RadguardError("The entry's year cannot be right. Check its date.")
        return
    if -OLDEST_ENTRY_DAYS * DAY < event.time - now <= _CLOCK_ALLOWANCE_SECONDS:
        return
    zone = settings.station.site.zone
    what = "in the future" if event.time > now else "too long ago"
    raise RadguardError(
        f"{local_time(event.time, zone)} is {what}: the station's time is {local_time(now, zone)}. "
        "Check the date and the time zone."
    )

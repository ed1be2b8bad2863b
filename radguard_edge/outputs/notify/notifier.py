"""Checks the stations, and sends messages about changes. Its state is kept in a file."""

import fcntl
import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import msgspec
from msgspec import Struct, field

from radguard_edge.config.replacing import replace_file
from radguard_edge.model.errors import RadguardError
from radguard_edge.model.time import HOUR, MINUTE, iso_time
from radguard_edge.outputs.fleet import FleetStation
from radguard_edge.outputs.notify.addresses import Address
from radguard_edge.outputs.notify.changes import Condition, Watched, settled, station_news

FIRST_RETRY_SECONDS, LONGEST_RETRY_SECONDS = MINUTE, HOUR
MAX_WAITING_LINES = 1000  # for each address; beyond that the oldest are dropped
_LATE_SECONDS = 10 * MINUTE  # a line that has waited longer is sent with its time

log = logging.getLogger(__name__)


class NotifierState(Struct):
    """What people have been told, and what still has to reach each address."""

    stations: dict[str, Watched] = field(default_factory=dict)
    own: dict[str, Condition] = field(default_factory=dict)
    waiting: dict[str, list[tuple[float, str]]] = field(default_factory=dict)  # time and line


class Notifier:
    """Sends each change at the stations to every address, and retries after a failure.

    `read` returns the stations as they are now. `settle` and all times are in seconds.
    """

    def __init__(
        self,
        read: Callable[[], Sequence[FleetStation]],
        addresses: Sequence[Address],
        state_file: Path,
        settle: float,
    ) -> None:
        self._read, self._addresses, self._path, self._settle = read, addresses, state_file, settle
        self._state = _load(state_file)
        self._saved = b""
        self._failed: dict[str, tuple[float, float]] = {}  # by address: when, and the pause

    def look(self, now: float) -> bool:
        """Checks once, and sends what is due. Returns whether it read and delivered everything."""
        state, lines, trouble = self._state, [], {}
        try:
            lines = station_news(state.stations, self._read(), now, self._settle)
        except RadguardError as error:
            if not state.own:
                log.warning("%s", error)
            trouble["unreadable"] = Condition(
                f"The stations cannot be checked. {error}", "The stations can be checked again."
            )
        lines += settled(state.own, trouble, now, self._settle)
        for line in lines:
            log.info("%s", line)
        new = [(now, line) for line in lines]
        state.waiting = {
            address.key: [*state.waiting.get(address.key, []), *new][-MAX_WAITING_LINES:]
            for address in self._addresses
        }
        # Saved before and after sending: a crash between them repeats a message, but loses none.
        self._save()
        for address in self._addresses:
            self._deliver(address, now)
        return not trouble and not any(state.waiting.values())

    def _deliver(self, address: Address, now: float) -> None:
        waiting = self._state.waiting[address.key]
        failed_at, pause = self._failed.get(address.key, (now, 0))
        if not waiting or 0 <= now - failed_at < pause:
            return
        cause = address.send(
            [
                f"{line} ({iso_time(at)})" if now - at > _LATE_SECONDS else line
                for at, line in waiting
            ]
        )
        if cause:
            pause = min(max(2 * pause, FIRST_RETRY_SECONDS), LONGEST_RETRY_SECONDS)
            self._failed[address.key] = now, pause
            log.warning(
                "%s: The message was not delivered, and will be sent again later. %s",
                address.label,
                cause,
            )
        else:
            self._failed.pop(address.key, None)
            waiting.clear()
            self._save()

    def _save(self) -> None:
        content = msgspec.json.encode(self._state)
        if content == self._saved:
            return
        try:
            replace_file(self._path, content)
        except OSError as error:
            # People must also hear about a full disk, so the notifier continues.
            log.warning(
                "%s cannot be written (%s). After a restart, messages may be repeated.",
                self._path,
                error.strerror,
            )
        self._saved = content


@contextmanager
def only_notifier(state_file: Path) -> Iterator[None]:
    """Locks the state file, so that a second process cannot send the same messages."""
    state_file.parent.mkdir(parents=True, exist_ok=True)
    with state_file.with_name(state_file.name + ".lock").open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise RadguardError(
                f"Another `radguard notify` is using {state_file}. Stop it, or give this one its "
                "own --state-file."
            ) from None
        yield


def _load(path: Path) -> NotifierState:
    try:
        return msgspec.json.decode(path.read_bytes(), type=NotifierState)
    except FileNotFoundError:
        return NotifierState()
    except (msgspec.DecodeError, UnicodeError):
        aside = path.replace(path.with_name(path.name + ".unreadable"))
        log.warning(
            "%s could not be read, and was renamed to %s. Some messages may be repeated once.",
            path,
            aside,
        )
        return NotifierState()

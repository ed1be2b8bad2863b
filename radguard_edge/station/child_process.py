"""Runs the nightly job, and reads the stored status, in a short-lived process of their own.

The evaluation needs numpy, and the advice needs a year of nights. Both would stay in the daemon's
memory for good. A crash in them also cannot reach the lamp.
"""

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Literal, cast

from radguard_edge.config.settings import Settings
from radguard_edge.model.nights import Night
from radguard_edge.station.health import StoredStatus
from radguard_edge.store.database import StoreError
from radguard_edge.store.store import Store, store_exists

_Job = Literal["update_nights", "read_stored_status"]


def update_nights(store: Store, settings: Settings, now: float | None) -> list[Night]:
    """As `nightly.update_nights`."""
    return cast(list[Night], _in_child("update_nights", store, settings, now))


def read_stored_status(store: Store, settings: Settings, today: date) -> StoredStatus:
    """As `stored_status.read_stored_status`."""
    return cast(StoredStatus, _in_child("read_stored_status", store, settings, today))


def _in_child(job: _Job, store: Store, *arguments: object) -> object:
    """The job's result. Errors of the store and the disk are raised here again.

    Raises InterruptedError if the child is told to stop, as systemd does when it stops the daemon.
    """
    if not store_exists(store.directory):
        cause = "The store has been removed. Restart the station, or restore a backup"
        raise StoreError(store.database.path, "disk_error", cause)
    child = subprocess.run(
        [sys.executable, "-P", "-m", __name__],
        input=pickle.dumps((job, store.directory, *arguments)),
        stdout=subprocess.PIPE,
        # The same code as this process runs, and no idle threads for numpy's small arrays.
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
        start_new_session=True,  # so that Ctrl-C stops only the daemon, which then waits for it
        check=False,
    )
    if child.returncode == -signal.SIGTERM:
        raise InterruptedError
    child.check_returncode()
    result, error = pickle.loads(child.stdout)
    if error is None:
        return result
    raise error if isinstance(error, OSError) else StoreError(store.database.path, *error)


def _run(
    job: _Job, directory: Path, *arguments: object
) -> tuple[object, OSError | tuple[str, str] | None]:
    """The result and the error, of which one is None. A StoreError goes as its code and cause."""
    from radguard_edge.station import nightly, stored_status

    jobs: dict[_Job, Callable[..., object]] = {
        "update_nights": nightly.update_nights,
        "read_stored_status": stored_status.read_stored_status,
    }
    try:
        with Store(directory) as store:
            return jobs[job](store, *arguments), None
    except StoreError as error:
        return None, (error.code, error.cause)
    except OSError as error:
        return None, error


if __name__ == "__main__":
    pickle.dump(_run(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)

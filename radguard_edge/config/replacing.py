"""Replacing a small file, so that a power cut leaves either the old content or the new."""

import os
from contextlib import suppress
from pathlib import Path


def replace_file(path: Path, content: bytes, mode: int | None = None) -> None:
    """Writes a draft beside `path`, and renames it. With a `mode`, the draft is private."""
    draft = path.parent / f".{path.name}.new"
    try:
        draft.unlink(missing_ok=True)
        draft.touch(0o666 if mode is None else 0o600)
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if mode is not None:
            draft.chmod(mode)
        draft.replace(path)
    except OSError:
        with suppress(OSError):
            draft.unlink()
        raise

"""Hidden folders in which output is written before it is moved into place.

A draft holds a file that its process keeps locked. The system lifts the lock however the process ends, so a later run
can tell the draft of a killed run from that of a slow or a suspended one.
"""

import os
import re
import secrets
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

DRAFT_PREFIX = ".hefly-"
LOCK_FILE = ".hefly-lock"
_DRAFT_NAME = re.compile(r"\.hefly-[0-9a-f]{8}")
# A draft with no lock is an earlier version's, or on a system without locks. Only its age can tell.
_ABANDONED_AFTER_S = 3600


@contextmanager
def new_draft(parent: Path) -> Iterator[Path]:
    """A folder in `parent`, empty but for `LOCK_FILE`, that is removed afterwards."""
    draft = parent / f"{DRAFT_PREFIX}{secrets.token_hex(4)}"
    draft.mkdir(parents=True)
    try:
        # It gets its name once it is locked, or it could be taken for a dead run's.
        with (unnamed := draft / f"{LOCK_FILE}~").open("wb") as lock:
            if _take_lock(lock):
                unnamed.rename(draft / LOCK_FILE)
            else:
                lock.close()
                unnamed.unlink()
            yield draft
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def clear_dead_drafts(*folders: Path) -> None:
    """Remove what killed runs left directly in these folders."""
    for folder in folders:
        with suppress(OSError):
            for draft in [path for path in folder.glob(f"{DRAFT_PREFIX}*") if _DRAFT_NAME.fullmatch(path.name)]:
                with suppress(OSError):  # another user's, or gone meanwhile
                    if draft.is_dir() and not draft.is_symlink() and _is_dead(draft):
                        shutil.rmtree(draft)


def _is_dead(draft: Path) -> bool:
    if (draft / LOCK_FILE).exists():
        with (draft / LOCK_FILE).open("r+b") as lock:
            # A live run unlinks the file before it lets go of it.
            return _take_lock(lock) and os.fstat(lock.fileno()).st_nlink > 0
    return time.time() - max(path.lstat().st_mtime for path in (draft, *draft.iterdir())) > _ABANDONED_AFTER_S


def _take_lock(file: IO[bytes]) -> bool:
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True

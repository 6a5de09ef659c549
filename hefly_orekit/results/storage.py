"""Writing to the user's disk: folders that appear whole."""

import os
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from hefly_orekit.errors import InputError, RunError
from hefly_orekit.results.drafts import DRAFT_PREFIX, LOCK_FILE, clear_dead_drafts, new_draft


def check_destination(folder: Path, force: bool, is_ours: Callable[[Path], bool], kind: str) -> None:
    """Refuse before the work is done, not after."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"'{folder}' is a file. Name a folder.")
    if folder.exists() and any(not path.name.startswith(DRAFT_PREFIX) for path in folder.iterdir()):
        if not is_ours(folder):
            raise InputError(f"'{folder}' exists and is not {kind}, so even --force leaves it alone. Name another.")
        if not force:
            raise InputError(f"'{folder}' already holds {kind}. Name another folder, or replace it with --force.")
    nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"'{folder}' cannot be written: '{nearest}' is not a folder that you may write in.")


@contextmanager
def whole_folder(folder: Path, stale: Collection[str] = ()) -> Iterator[Path]:
    """Write into a hidden draft, which becomes `folder` only if all goes well.

    In a folder that exists, the draft's files replace their namesakes, `stale` files go, and any others stay.
    Drafts that killed runs left in it or beside it are cleared.
    """
    clear_dead_drafts(folder, folder.absolute().parent)
    with writing_to(folder), new_draft(folder if folder.is_dir() else folder.parent) as draft:
        yield draft
        (draft / LOCK_FILE).unlink(missing_ok=True)
        if not folder.is_dir():
            draft.rename(folder)
            return
        obsolete = [folder / name for name in stale if not (draft / name).exists()]
        try:
            _move_in(draft, folder, obsolete)
        except KeyboardInterrupt:  # finish, rather than leave old and new files mixed
            _move_in(draft, folder, obsolete)
            raise


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Turn the system's errors into one that names the folder."""
    try:
        yield
    except OSError as error:
        raise RunError(f"'{folder}' could not be written: {error.strerror or error}.") from None


def _move_in(draft: Path, folder: Path, obsolete: list[Path]) -> None:
    for path in obsolete:
        path.unlink(missing_ok=True)
    for path in sorted(draft.iterdir()):
        path.replace(folder / path.name)

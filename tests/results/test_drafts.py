"""What a killed run leaves is cleared by the next, and what a live one holds is not."""

import os
import subprocess
import sys

from hefly_orekit.results.storage import whole_folder

WRITER = """
import pathlib, sys
from hefly_orekit.results.drafts import new_draft
with new_draft(pathlib.Path(sys.argv[1])) as draft:
    (draft / "half.csv").write_text("1,2")
    print(draft.name, flush=True)
    input()
"""


def write(folder):
    with whole_folder(folder) as draft:
        (draft / "a.txt").write_text("a")


def names(folder):
    return {path.name for path in folder.iterdir()}


def test_a_draft_stays_while_its_run_lives_and_no_longer(tmp_path):
    command = [sys.executable, "-c", WRITER, tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        draft = tmp_path / process.stdout.readline().strip()
        for path in (*draft.iterdir(), draft):
            os.utime(path, (0, 0))
        write(tmp_path / "first")
        assert (draft / "half.csv").exists()
        process.kill()
    write(tmp_path / "second")
    assert names(tmp_path) == {"first", "second"} and names(tmp_path / "second") == {"a.txt"}


def test_two_drafts_of_one_process_leave_each_other_alone(tmp_path):
    with whole_folder(tmp_path) as draft:
        (draft / "b.txt").write_text("b")
        write(tmp_path)
    assert names(tmp_path) == {"a.txt", "b.txt"}


def test_a_draft_with_no_lock_goes_by_its_age_and_the_users_folders_stay(tmp_path):
    for name in (".hefly-0123abcd", ".hefly-notes", "mine", ".hefly-4567abcd"):
        (tmp_path / name).mkdir()
        if name != ".hefly-4567abcd":
            os.utime(tmp_path / name, (0, 0))
    (tmp_path / ".hefly-89abcdef").symlink_to("mine")
    write(tmp_path)
    assert names(tmp_path) == {"a.txt", ".hefly-notes", "mine", ".hefly-4567abcd", ".hefly-89abcdef"}

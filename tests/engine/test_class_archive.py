"""The cache of Java's classes saves time, and changes nothing else."""

import sys

import pytest

from hefly_orekit.engine import class_archive
from hefly_orekit.engine.class_archive import ClassArchive
from tests.support import run_python, scenario

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the cache is moved by XDG_CACHE_HOME")

RUN = """
import pathlib, sys
from hefly_orekit import cli
from hefly_orekit.engine.jvm import java
cli.run(pathlib.Path("day.toml"), pathlib.Path("day"), force=True)
print("sharing" in java("java.lang.System").getProperty("java.vm.info"))
"""


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "a cache"))
    monkeypatch.delenv("JAVA_TOOL_OPTIONS", raising=False)
    return tmp_path / "a cache" / "hefly-orekit"


@pytest.mark.processes
def test_the_second_run_uses_it_and_a_damaged_one_is_passed_over(tmp_path, cache):
    (tmp_path / "day.toml").write_text(scenario(days=1, law="modified").to_toml(), encoding="utf-8")

    def run():
        *printed, is_used = run_python(RUN, cwd=tmp_path).splitlines()
        return is_used, printed, [(tmp_path / "day" / name).read_bytes() for name in ("states.csv", "summary.json")]

    cache.mkdir(parents=True)
    for k in range(4):
        (cache / f"classes-of-another-installation-{k}.jsa").touch()
    is_used, *first = run()
    *others, archive = sorted(cache.iterdir(), key=lambda path: path.stat().st_size)
    assert is_used == "False" and len(others) == 3
    assert run() == ("True", *first)

    whole = archive.read_bytes()
    archive.write_bytes(whole[:100_000] + bytes(5_000_000) + whole[5_100_000:])
    assert run() == ("False", *first)


def test_a_cache_that_cannot_be_written_is_left_out(cache):
    cache.parent.touch()
    archive = ClassArchive()
    with archive.made_meanwhile():
        assert archive.options == ()


def test_a_changed_jar_gets_an_archive_of_its_own_and_a_failure_is_not_tried_again(tmp_path, cache, monkeypatch):
    jar = tmp_path / "some.jar"
    monkeypatch.setattr(class_archive, "jar_files", lambda: [jar])
    monkeypatch.setattr(class_archive, "USUAL_OPTIONS", ["-XX:+NoSuchOption"])
    for count, content in enumerate([b"old", b"newer"], start=1):
        jar.write_bytes(content)
        archive = ClassArchive()
        (draft,) = (path for path in cache.iterdir() if path.is_dir())
        (draft / "list").touch()
        with archive.made_meanwhile():
            pass
        assert [path.stat().st_size for path in cache.iterdir()] == [0] * count
        assert ClassArchive().options[0].startswith("-XX:SharedArchiveFile=")

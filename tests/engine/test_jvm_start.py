"""The user's environment against the JVM's start, which needs a process that has none yet."""

import json

import pytest

from tests.support import run_python
from tests.user_data import finals_text, write_orekit_data

SCRIPT = """
import json, locale, os, pathlib
from hefly_orekit.engine.data import physical_data
from hefly_orekit.engine.jvm import java
from hefly_orekit.errors import InputError

said = []
for name, options in [
    ("JAVA_TOOL_OPTIONS", "-XX:+NoSuchOption -Dlast=1"),
    ("_JAVA_OPTIONS", "-Xmx16m"),
    ("_JAVA_OPTIONS", "-XX:+PrintFlagsInitial"),
]:
    os.environ[name] = options
    try:
        java("java.lang.String")
    except InputError as error:
        said.append(str(error))
    del os.environ[name]

os.environ |= {
    "JAVA_TOOL_OPTIONS": "-XX:+UseG1GC",
    "_JAVA_OPTIONS": "-Xmx128m -XX:+ExitOnOutOfMemoryError",
    "JDK_JAVA_OPTIONS": "-XX:+NoSuchOption",
}
before = dict(os.environ), locale.setlocale(locale.LC_ALL)
field = physical_data(pathlib.Path("donn\\xe9es").absolute()).gravity_field(2, 0)
try:
    java("java.util.ArrayList")(10**9)
except java("java.lang.OutOfMemoryError"):
    said.append("survived")
assert before == (dict(os.environ), locale.setlocale(locale.LC_ALL))
print(json.dumps([*said, field.getMu(), java("java.lang.Runtime").getRuntime().maxMemory() >> 20]))
"""


@pytest.mark.processes
def test_no_option_kills_python_and_the_c_locale_hides_no_file(tmp_path, monkeypatch):
    write_orekit_data(tmp_path / "données", finals=finals_text())
    monkeypatch.setenv("LC_ALL", "C")
    unknown, small, exits, *rest = json.loads(run_python(SCRIPT, cwd=tmp_path))
    assert "'-XX:+NoSuchOption' in the environment variable JAVA_TOOL_OPTIONS" in unknown
    assert "'-Xmx16m' in the environment variable _JAVA_OPTIONS" in small and "64 MB" in small
    assert "'-XX:+PrintFlagsInitial'" in exits
    assert rest == ["survived", 3.986004415e14, 128]

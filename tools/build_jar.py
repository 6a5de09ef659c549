"""Compile ``hefly_orekit/engine/java`` into the jar that the package ships: ``python tools/build_jar.py``.

Needs a JDK, 11 or later. The jar holds its sources too, so a test can tell when it is stale.
With ``--check``, compiles and fails if the classes differ from those in the jar (use the same javac release).
"""

import subprocess
import sys
import tempfile
import zipfile
from importlib.util import find_spec
from pathlib import Path

SOURCES = Path(__file__).parents[1] / "hefly_orekit" / "engine" / "java"
JAR = SOURCES / "hefly.jar"


def compile_entries() -> dict[str, bytes]:
    orekit = find_spec("orekit_jpype")
    assert orekit and orekit.origin, "install the project first"
    sources = sorted(SOURCES.glob("*.java"))
    with tempfile.TemporaryDirectory() as folder:
        class_path = Path(orekit.origin).parent / "jars" / "*"
        options = ["--release", "11", "-encoding", "UTF-8", "-Xlint:all,-path", "-Werror", "-cp", class_path]
        subprocess.run(["javac", *options, "-d", folder, *sources], check=True)
        classes = {path.relative_to(folder).as_posix(): path.read_bytes() for path in Path(folder).rglob("*.class")}
    return classes | {f"hefly/{path.name}": path.read_bytes() for path in sources}


if __name__ == "__main__":
    entries = compile_entries()
    if "--check" in sys.argv:
        with zipfile.ZipFile(JAR) as jar:
            if {name: jar.read(name) for name in jar.namelist()} != entries:
                sys.exit(f"{JAR.name} is not what its sources compile to: run python tools/build_jar.py")
    else:
        with zipfile.ZipFile(JAR, "w") as jar:
            for name in sorted(entries):
                jar.writestr(zipfile.ZipInfo(name), entries[name], zipfile.ZIP_DEFLATED)

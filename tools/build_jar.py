"""Compile ``hefly_orekit/engine/java`` into the jar that the package ships: ``python tools/build_jar.py``.

Needs a JDK, 11 or later. The jar holds its sources too, so a test can tell when it is stale.
With ``--check``, compiles and fails if the classes differ from those in the jar (use the same javac release).
"""

import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from hefly_orekit.engine.jvm import jar_files

SOURCES = Path(__file__).parents[1] / "hefly_orekit" / "engine" / "java"
JAR = SOURCES / "hefly.jar"


def compile_entries() -> dict[str, bytes]:
    sources = sorted(SOURCES.glob("*.java"))
    with tempfile.TemporaryDirectory() as folder:
        class_path = os.pathsep.join(str(jar) for jar in jar_files() if jar.name != JAR.name)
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

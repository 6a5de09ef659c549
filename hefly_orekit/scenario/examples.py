"""The example scenarios that the package ships."""

from hefly_orekit.engine.packaged import DATA_FOLDER
from hefly_orekit.errors import InputError

_FIRST = "planned"  # the one that a newcomer should meet


def example_texts() -> dict[str, str]:
    paths = sorted((DATA_FOLDER / "examples").glob("*.toml"), key=lambda path: (path.stem != _FIRST, path.stem))
    return {path.stem: path.read_text(encoding="utf-8") for path in paths}


def example_text(name: str) -> str:
    texts = example_texts()
    if name not in texts:
        raise InputError(f"there is no example '{name}'. There are {', '.join(texts)}.")
    return texts[name]

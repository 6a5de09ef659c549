"""The example scenarios that the package ships."""

from hefly_orekit.engine.packaged import DATA_FOLDER
from hefly_orekit.errors import InputError


def example_texts() -> dict[str, str]:
    return {path.stem: path.read_text(encoding="utf-8") for path in sorted((DATA_FOLDER / "examples").glob("*.toml"))}


def example_text(name: str) -> str:
    texts = example_texts()
    if name not in texts:
        raise InputError(f"there is no example '{name}'. There are {', '.join(texts)}.")
    return texts[name]

"""Write docs/reference.md from the docstrings of the public names: ``python tools/write_reference.py``."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import hefly_orekit as hf
from hefly_orekit.scenario.key_validation import Table

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
_OPENING = """# Reference

<!-- Written from the docstrings by tools/write_reference.py. -->

Every public name, as `help()` shows it. The examples follow `import hefly_orekit as hf`, and run in an empty folder.
[Python](python.md) shows how the names fit together.
"""
# By the package that defines a name. Any other package has a heading of its own name, after these.
_TOPICS = {
    "orbits": "Orbits",
    "design": "Design",
    "scenario": "Scenarios and conversions",
    "results": "Runs and results",
    "report": "Plots and the report",
    "studies": "Studies",
    "paper": "The paper",
    "errors": "Errors and warnings",
}
_SECTION = re.compile(r"(?m)^(Args|Attributes|Returns|Raises|Source|Example):\n")


def is_table(thing: Any) -> bool:
    return inspect.isclass(thing) and issubclass(thing, Table)


def public_objects() -> Iterator[tuple[str, Any]]:
    """Each public name, and after a class, its methods and properties."""
    for name in hf.__all__:
        thing = getattr(hf, name)
        yield name, thing
        for member in _members(thing) if inspect.isclass(thing) else ():
            yield f"{name}.{member}", getattr(thing, member)


def _members(kind: type) -> list[str]:
    if is_table(kind):  # a table offers its keys; the methods of the inner tables serve the package
        owners = [kind] if kind is hf.Scenario else []
    else:
        owners = [parent for parent in kind.__mro__ if parent.__module__.startswith(hf.__name__)]
    members = (item for owner in owners for item in vars(owner).items() if not item[0].startswith("_"))
    return [name for name, member in members if inspect.isroutine(member) or isinstance(member, property)]


def arguments(thing: Any) -> list[inspect.Parameter]:
    if isinstance(thing, property) or (inspect.isclass(thing) and issubclass(thing, Exception)):
        return []
    return [argument for name, argument in inspect.signature(thing).parameters.items() if name != "self"]


def sections(thing: Any) -> dict[str, str]:
    """Its own docstring by heading. The opening words have the heading ""."""
    opening, *rest = _SECTION.split(inspect.cleandoc(thing.__doc__ or ""))
    bodies = (textwrap.dedent(body).strip() for body in rest[1::2])
    return {"": opening.strip(), **dict(zip(rest[::2], bodies, strict=True))}


def entries(body: str) -> dict[str, str]:
    """From lines of `name: words`, which may run on, indented."""
    return {name: " ".join(words.split()) for name, words in re.findall(r"(?m)^\**(\w+): (.*(?:\n .*)*)", body)}


def _call(name: str, thing: Any) -> str:
    if is_table(thing):
        return f"{name}(**keys)"
    bare = inspect.Signature([argument.replace(annotation=argument.empty) for argument in arguments(thing)])
    return f"{name}{bare}"


def _article(name: str, thing: Any) -> str:
    parts = [f"{'####' if '.' in name else '###'} {name}"]
    if arguments(thing) or inspect.isroutine(thing):
        parts.append(f"`{_call(name, thing)}`")
    for heading, body in sections(thing).items():
        if heading == "Args" and is_table(thing):
            parts.append("Its keys are those of [the scenario file](scenario.md).")
        elif heading in ("Args", "Attributes"):
            parts.append("\n".join(f"- `{key}`: {words}" for key, words in entries(body).items()))
        elif heading == "Raises":
            parts.append("\n".join(f"**Raises** `{kind}`: {words}\\" for kind, words in entries(body).items())[:-1])
        elif heading == "Example":
            parts.append("```pycon\n" + body.removeprefix(">>> import hefly_orekit as hf\n") + "\n```")
        else:
            parts.append(f"**{heading}:** {body}" if heading else body)
    return re.sub(r"\bdocs/([\w-]+\.md)", r"[\1](\1)", "\n\n".join(parts))


def page_text() -> str:
    topics: dict[str, dict[str, str]] = {topic: {} for topic in _TOPICS.values()}
    for name, thing in public_objects():
        package = getattr(hf, name.partition(".")[0]).__module__.split(".")[1]
        topics.setdefault(_TOPICS.get(package, package.capitalize()), {})[name] = _article(name, thing)
    text = f"{_OPENING}\n| Topic | Names |\n|---|---|\n"
    for topic, articles in topics.items():
        text += f"| {topic} | {', '.join(f'[`{name}`](#{name.lower()})' for name in articles if '.' not in name)} |\n"
    return text + "".join(
        f"\n## {topic}\n\n" + "\n\n".join(articles.values()) + "\n" for topic, articles in topics.items()
    )


if __name__ == "__main__":
    PAGE.write_text(page_text(), encoding="utf-8")

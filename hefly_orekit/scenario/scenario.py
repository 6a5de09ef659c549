"""A scenario: the same object whether it comes from a TOML file or from code."""

import re
import tomllib
from collections import Counter
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Self

import tomli_w
from pydantic import BeforeValidator, Field, model_validator

from hefly_orekit.engine.leap_seconds import LeapSecond
from hefly_orekit.errors import InputError, concerning
from hefly_orekit.formats.text import read_text
from hefly_orekit.scenario.deputies import MAX_DEPUTIES, Deputy
from hefly_orekit.scenario.dynamics_keys import Dynamics
from hefly_orekit.scenario.epochs import parse_epoch
from hefly_orekit.scenario.examples import example_text
from hefly_orekit.scenario.formation_keys import Control, Errors, Output, Safety
from hefly_orekit.scenario.key_validation import Name, Number, Table
from hefly_orekit.scenario.satellites import Chief, Orbit, orbit_keys

MAX_DURATION_DAYS = 3660
MAX_FILE_BYTES = 1_000_000
_SETTINGS: dict[str, type[Table]] = {
    "dynamics": Dynamics,
    "control": Control,
    "safety": Safety,
    "errors": Errors,
    "output": Output,
}
_TABLES: dict[str, type[Table]] = {"chief": Chief, "deputies": Deputy, **_SETTINGS}


def _as_list(deputies: Any) -> Any:
    """`[deputies]` typed for `[[deputies]]`."""
    return [deputies] if isinstance(deputies, dict | Deputy) else deputies


class Scenario(Table):
    """Its keys are the scenario file's. Each table is a dict or its class; `chief` may be an orbit."""

    name: Name = Field("formation", description="The title of the report.")
    epoch: Annotated[datetime, BeforeValidator(parse_epoch)] | None = Field(
        None, description="UTC unless it says otherwise. Optional where the chief comes from a file."
    )
    duration_days: Number = Field(ge=1e-3, le=MAX_DURATION_DAYS, description="Of 86400 s each.")
    chief: Chief
    deputies: Annotated[tuple[Deputy, ...], BeforeValidator(_as_list)] = ()
    dynamics: Dynamics = Dynamics()
    control: Control = Control()
    safety: Safety = Safety()
    errors: Errors = Errors()
    output: Output = Output()

    @model_validator(mode="after")
    def _check_formation(self) -> Self:
        if self.epoch is None and self.chief.file is None:
            raise InputError("epoch is missing. It is optional only where the chief comes from a file.")
        count = sum(deputy.count for deputy in self.deputies)
        if not 1 <= count <= MAX_DEPUTIES:
            raise InputError(f"deputies: there are {count}, and 1 to {MAX_DEPUTIES} are allowed.")
        name, uses = Counter(satellite.name for satellite in (self.chief, *self.members())).most_common(1)[0]
        if uses > 1:
            raise InputError(f"{uses} satellites have the name '{name}'. Each needs its own.")
        return self

    @classmethod
    def load(cls, path: str | Path) -> Self:
        with concerning(str(path)):
            return cls.from_toml(read_text(Path(path), MAX_FILE_BYTES), Path(path).parent)

    @classmethod
    def example(cls, name: str) -> Self:
        """One of those that `hefly example` lists."""
        return cls.from_toml(example_text(name))

    @classmethod
    def from_toml(cls, text: str, folder: str | Path = ".") -> Self:
        """Paths in the text count from `folder`."""
        scenario = cls(**_parse_toml(text))
        keys = scenario.given_keys()
        for table in (keys["chief"], *keys["deputies"], keys.get("dynamics", {})):
            for key in table.keys() & {"file", "orekit_data"}:
                table[key] = Path(folder).absolute() / _local_path(table[key])
        return cls(**keys)

    def to_toml(self) -> str:
        """With every default filled in."""
        keys = self.model_dump(exclude_none=True)
        if isinstance(self.epoch, LeapSecond):  # many TOML readers, Python's among them, refuse it bare
            keys["epoch"] = self.epoch.isoformat()
        keys["dynamics"]["gravity_order"] = self.dynamics.flown_order
        tables = [("[chief]", self.chief.filled_keys())]
        tables += [("[[deputies]]", deputy.filled_keys()) for deputy in self.deputies]
        tables += [(f"[{name}]", keys[name]) for name in _SETTINGS]
        text = tomli_w.dumps({key: value for key, value in keys.items() if not isinstance(value, dict | tuple)})
        for heading, table in tables:
            plain = {key: str(value.absolute()) if isinstance(value, Path) else value for key, value in table.items()}
            lists: dict[str, Any] = {key: plain.pop(key) for key, value in table.items() if isinstance(value, list)}
            text += f"\n{heading}\n{tomli_w.dumps(plain)}"
            for key, rows in lists.items():
                text += "".join(f"\n[[{heading.strip('[]')}.{key}]]\n{tomli_w.dumps(row)}" for row in rows)
        return text

    def with_changes(self, changes: Mapping[str, Any]) -> Self:
        """A copy with other values for keys such as "control.law"; None returns a key to its default.

        "deputies.radius_km" changes every deputy, and "deputies.NAME.radius_km" one.
        """
        keys = self.given_keys()
        for path, value in changes.items():
            *parents, key = path.split(".")
            for table in _tables_at(keys, parents):
                # A misspelt key stays, to be refused.
                if value is None and key in _TABLES.get(parents[0] if parents else "", Scenario).model_fields:
                    table.pop(key, None)
                else:
                    table[key] = _as_keys(value)
        return type(self)(**keys)

    def members(self) -> list[Deputy]:
        """The deputies, one table for each satellite."""
        return [member for deputy in self.deputies for member in deputy.members()]


def _as_keys(value: Any) -> Any:
    """A copy in plain dicts, which a later change can reach into without touching the caller's."""
    if isinstance(value, Orbit):
        return orbit_keys(value)
    if isinstance(value, Table):
        return value.given_keys()
    if isinstance(value, list | tuple):
        return [_as_keys(item) for item in value]
    return dict(value) if isinstance(value, dict) else value


def _tables_at(keys: dict[str, Any], parents: list[str]) -> list[dict[str, Any]]:
    if not parents:
        return [keys]
    name = ".".join(parents[1:])
    if parents[0] == "deputies":
        if tables := [table for table in keys["deputies"] if name in ("", table["name"])]:
            return tables
        names = ", ".join(f"'{table['name']}'" for table in keys["deputies"])
        raise InputError(f"no deputy table is named '{name}'. There are {names}.")
    if name or parents[0] not in _TABLES:
        raise InputError(f"'{'.'.join(parents)}' is not a table. The tables are {', '.join(_TABLES)}.")
    return [keys.setdefault(parents[0], {})]


def _local_path(path: Path) -> Path:
    """A scenario written on Windows has backslashes."""
    return Path(str(path).replace("\\", "/")).expanduser()


def _parse_toml(text: str) -> dict[str, Any]:
    # Text copied from a page has no-break spaces around its keys. In a name they stay.
    text = re.sub(r"(?m)^[^\"'\n]*", lambda start: start[0].replace("\xa0", " "), text)
    # TOML has no day-of-year times, nor times without seconds; as strings they are understood.
    text = re.sub(r"(?m)^(\s*epoch\s*=\s*)(\d[^#\n]*?)(?=[ \t]*(#|$))", r'\1"\2"', text)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("not valid TOML: it is nested too deeply.") from None
    except ValueError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip()[:100] if place else ""
        raise InputError(f"not valid TOML: {error}" + (f": {line}" if line else ".")) from None

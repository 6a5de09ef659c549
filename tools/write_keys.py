"""Write the tables of keys in docs/scenario.md from the scenario model: ``python tools/write_keys.py``."""

import json
import re
from pathlib import Path
from typing import Any

import hefly_orekit as hf
from hefly_orekit.scenario.key_validation import Table
from hefly_orekit.scenario.satellites import Satellite

PAGE = Path(__file__).parents[1] / "docs" / "scenario.md"
MARK = "<!-- The rest is written by tools/write_keys.py. -->\n"
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<", "ge": "≥", "gt": ">"}
_SECTIONS: dict[str, type[Table]] = {
    "Top level": hf.Scenario,
    "`[chief]` and `[[deputies]]`": Satellite,
    "`[[deputies]]` only": hf.Deputy,
    "`[dynamics]`": hf.Dynamics,
    "`[control]`": hf.Control,
    "`[safety]`": hf.Safety,
    "`[errors]`": hf.Errors,
    "`[output]`": hf.Output,
}


def _row(key: str, schema: dict[str, Any], required: bool) -> str:
    rule = schema | schema.get("anyOf", [schema])[0]
    allowed = [f"`{value}`" for value in rule.get("enum", ())]
    allowed += [f"{sign} {rule[bound]:g}" for bound, sign in _BOUNDS.items() if bound in rule]
    default = "required" if required else "" if schema["default"] is None else f"`{json.dumps(schema['default'])}`"
    return f"| `{key}` | {re.sub(r'[.]0`', '`', default)} | {', '.join(allowed)} | {schema['description']} |\n"


def page_text() -> str:
    text = PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK
    for heading, table in _SECTIONS.items():
        text += f"\n## {heading}\n\n| Key | Default | Allowed | Meaning |\n|---|---|---|---|\n"
        for key, schema in table.model_json_schema()["properties"].items():
            is_inner_table = table is hf.Scenario and key not in ("name", "epoch", "duration_days")
            if not is_inner_table and not (table is hf.Deputy and key in Satellite.model_fields):
                text += _row(key, schema, table.model_fields[key].is_required())
    return text


if __name__ == "__main__":
    PAGE.write_text(page_text(), encoding="utf-8")

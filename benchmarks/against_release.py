"""The planned law beside an earlier revision's: ``python -m benchmarks.against_release [REVISION] [CASE ...]``.

Each revision flies in a process of its own, and the two take turns. The earlier one's dependencies must be installed.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import hefly_orekit as hf
from benchmarks.measure import FORMATION, best_seconds, print_machine, print_verdict
from hefly_orekit.paper.flights import table1_scenario

ROOT = Path(__file__).parents[1]
PLANNED = {"law": "planned", "box_km": 1}
TABLE = {
    "table": {},
    "table-best": {"start": "best"},
    "table-on-target": {"finish": "on-target"},
    "table-in-plane": {"hold": "in-plane"},
    "table-0.2": {"box_km": 0.2},
}
NOISY = hf.Scenario.example("noisy").with_changes({"control": PLANNED})
# Each scenario, with the draws and the engine of a study; and the most that its time may be of the earlier one's.
CASES = {
    **{
        name: (table1_scenario().with_changes({"control": PLANNED | keys}), 0, "", 1.25) for name, keys in TABLE.items()
    },
    **{
        name: (hf.Scenario.example(name).with_changes({"errors": {}, "safety.passive_km": None}), 0, "", 1.25)
        for name in ("planned", "proba3", "separation", "tandem", "tundra")
    },
    "200-deputies": (
        FORMATION.with_changes({"duration_days": 2, "deputies.count": 200, "control": PLANNED | {"box_km": 0.1}}),
        0,
        "",
        1.25,
    ),
    "linear-draws": (NOISY, 10, "linear", 1.25),
    "orekit-draws": (NOISY, 10, "orekit", 1 / 2.5),
}
WORKER = """
import json, sys, warnings
import hefly_orekit as hf
warnings.simplefilter("ignore")
for line in sys.stdin:
    text, draws, engine = json.loads(line)
    scenario = hf.Scenario.from_toml(text)
    table = hf.montecarlo(scenario, draws, seed=1, engine=engine, workers=1) if draws else hf.simulate(scenario).budget
    means = table.groupby("deputy", sort=False)[["total_m_s", "burn_count"]].mean()
    print(json.dumps(means.to_dict("list")), flush=True)
"""


class Revision:
    def __init__(self, folder: Path) -> None:
        command, variables = [sys.executable, "-c", WORKER], os.environ | {"PYTHONPATH": str(folder)}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self._process, self._flights = subprocess.Popen(command, cwd=folder, env=variables, **pipes), 0

    def fly(self, name: str) -> None:
        scenario, draws, engine, _ = CASES[name]
        self._flights += 1
        text = scenario.with_changes({"name": f"{self._flights}"}).to_toml()  # so that no round reuses a nominal plan
        print(json.dumps([text, draws, engine]), file=self._process.stdin, flush=True)
        self.last = json.loads(self._process.stdout.readline())


def main(revision: str = "452a784", *names: str) -> None:
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", revision], cwd=ROOT, capture_output=True, check=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        earlier, ours = Revision(Path(folder)), Revision(ROOT)
        for own in (earlier, ours):
            own.fly("planned")  # Java warms up
        for name in names or CASES:
            print(name)
            works = {revision: lambda name=name: earlier.fly(name), "now": lambda name=name: ours.fly(name)}
            earlier_s, our_s = best_seconds(works, rounds=2).values()
            for key in ("total_m_s", "burn_count") if len(ours.last["total_m_s"]) < 10 else ():
                pairs = zip(earlier.last[key], ours.last[key], strict=True)
                print(f"  {key}:", ", ".join(f"{before:.4g} → {now:.4g}" for before, now in pairs))
            pairs = zip(earlier.last["total_m_s"], ours.last["total_m_s"], strict=True)
            worst = max((now / before for before, now in pairs if before > 1e-4), default=1.0)
            print_verdict("  the worst deputy's delta-v, against the earlier", worst, at_most=1.02)
            print_verdict("  time, against the earlier", our_s / earlier_s, at_most=CASES[name][-1])


if __name__ == "__main__":
    main(*sys.argv[1:])

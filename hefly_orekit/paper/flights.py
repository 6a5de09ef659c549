"""The paper's numerical cases: Table 1, and figures 8 to 10. It states no epoch."""

from functools import lru_cache

import pandas as pd

from hefly_orekit.errors import collect_warnings
from hefly_orekit.results.result import Result
from hefly_orekit.results.simulation import simulate
from hefly_orekit.scenario.scenario import Scenario

EPOCH = "2020-01-01"
MONTHLY_EPOCHS = tuple(f"2020-{month:02d}-01" for month in range(1, 13))
LAWS = ("schaub-alfriend", "modified")
COSTS = ["cross_track_m_s", "perigee_m_s", "apogee_m_s", "total_m_s"]

_WHEEL = {"shape": "wheel", "radius_km": 10, "phase_deg": 135}
FORMATIONS: dict[str, dict[str, object]] = {
    "wheel": {**_WHEEL},
    "mean-latitude wheel": {**_WHEEL, "invariance": "mean-latitude"},
    "in-plane wheel": {**_WHEEL, "invariance": "in-plane"},
    "boomerang": {"shape": "boomerang", "distance_km": 10},
}
# Cross-track, perigee and apogee, in m/s, under each of LAWS.
_PRINTED = {
    "wheel": ((1.952, 0.490, 0.209), (0.319, 0.367, 0.0365)),
    "mean-latitude wheel": ((0.0569, 1.505, 0.518), (0.0151, 1.505, 0.518)),
    "in-plane wheel": ((2.44, 0.0442, 0.0399), (0.410, 0.0420, 0.0164)),
    "boomerang": ((0.00679, 0.0176, 0.0184), (0.00392, 0.00982, 0.0114)),
}
# Each figure's model, and its chief's semi-major axis in km.
DRIFT_FIGURES = {8: ("numerical-j2", 26561), 9: ("full", 26561), 10: ("full", 26000)}


def table1_scenario() -> Scenario:
    """The four formations as four deputies of one chief. They fly apart from each other, though in the same place."""
    deputies = [{"name": name, **keys} for name, keys in FORMATIONS.items()]
    return Scenario.example("table1-wheel").with_changes({"name": "Table 1", "deputies": deputies})


@lru_cache(maxsize=2)  # the table and figure 11 share them
def fly_table1(law: str, epoch: str) -> Result:
    return _fly_quietly(table1_scenario().with_changes({"control.law": law, "epoch": epoch}))


def fly_drift_figure(number: int) -> Result:
    """Four plain deputies, and four that are in-plane invariant and trimmed."""
    model, a_km = DRIFT_FIGURES[number]
    wheel = {"shape": "wheel", "radius_km": 20, "phase_deg": 0, "count": 4, "cross_track_km": 30}
    deputies = [{"name": "plain", **wheel}, {"name": "invariant", **wheel, "invariance": "in-plane", "trim": True}]
    chief = {"chief.a_km": a_km, "chief.raan_deg": 70, "chief.mean_anomaly_deg": 0}
    changes = {"duration_days": 30, "deputies": deputies, "dynamics.model": model, "control.law": "none"}
    return _fly_quietly(table1_scenario().with_changes(chief | changes))


def _fly_quietly(scenario: Scenario) -> Result:
    with collect_warnings():  # of approaches between formations that never fly together
        return simulate(scenario)


def paper_table(epoch: str = EPOCH) -> pd.DataFrame:
    """Fly the paper's Table 1: the delta-v that keeps four formations for 60 days, under each of two laws.

    Args:
        epoch: When the flights start, as ISO 8601 text. The paper states none.

    Returns:
        A table of `formation`, `law`, `cross_track_m_s`, `perigee_m_s`, `apogee_m_s` and `total_m_s`, and the printed
        values of those four, with `paper_` before their names.

    Raises:
        InputError: The epoch is not understood, or is outside the packaged data.

    Source:
        "An In-Plane J2-Invariance Condition and Control Algorithm for Highly Elliptical Satellite Formations",
        Table 1.

    Example:
        >>> import hefly_orekit as hf
        >>> table = hf.paper_table().set_index(["formation", "law"])
        >>> table.loc[("in-plane wheel", "modified"), ["total_m_s", "paper_total_m_s"]].round(2).tolist()
        [0.47, 0.47]
    """
    budgets = {law: fly_table1(law, epoch).budget.set_index("deputy") for law in LAWS}
    rows = [
        [name, law, *budgets[law][COSTS].loc[name], *printed, round(sum(printed), 5)]
        for name in FORMATIONS
        for law, printed in zip(LAWS, _PRINTED[name], strict=True)
    ]
    return pd.DataFrame(rows, columns=["formation", "law", *COSTS, *(f"paper_{cost}" for cost in COSTS)])


def spread_over_epochs(tables: pd.DataFrame) -> pd.DataFrame:
    """Each of the paper's values against the least and the greatest of ours."""
    rows = []
    for (formation, law), group in tables.groupby(["formation", "law"], sort=False):
        for cost in COSTS:
            printed, least, greatest = group[f"paper_{cost}"].iloc[0], group[cost].min(), group[cost].max()
            rows.append(
                [formation, law, cost.removesuffix("_m_s"), printed, least, greatest, least <= printed <= greatest]
            )
    return pd.DataFrame(rows, columns=["formation", "law", "part", "paper_m_s", "min_m_s", "max_m_s", "inside"])

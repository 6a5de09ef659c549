"""The laws, by the names that `control.law` takes. A new one is a file here and a line in `LAWS`."""

from hefly_orekit.control.law import Law
from hefly_orekit.control.laws import optimal, planned, three_burns
from hefly_orekit.control.thruster import FIXED_KINDS

LAWS: dict[str, type[Law]] = {
    "schaub-alfriend": three_burns.SchaubAlfriendLaw,
    "modified": three_burns.ModifiedLaw,
    "optimal": optimal.OptimalLaw,
    "planned": planned.PlannedLaw,
}
BURN_KINDS = tuple(dict.fromkeys(kind for law in LAWS.values() for kind in law.burn_kinds)) + FIXED_KINDS


def plans_ahead(name: str) -> bool:
    return name in LAWS and LAWS[name].plans_ahead

"""The answers that open the page. What was not assessed is never a pass."""

from hefly_orekit.report.verdicts.flight import flight_verdicts
from hefly_orekit.report.verdicts.study import draws_verdicts

__all__ = ["draws_verdicts", "flight_verdicts"]

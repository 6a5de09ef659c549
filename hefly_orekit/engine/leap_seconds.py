"""An instant inside a leap second, which Python's datetime cannot hold."""

from datetime import UTC, datetime
from typing import Any, SupportsIndex


class LeapSecond(datetime):
    """23:59:60 UTC and a fraction. It prints so, and equals no other time.

    Its fields are those of one second earlier, and arithmetic on it starts from there.
    """

    def __new__(cls, *fields: Any, **named: Any) -> Any:
        """datetime makes its sums with this, and they are ordinary times."""
        return datetime(*fields, **named)

    @classmethod
    def after(cls, moment: datetime) -> "LeapSecond":
        """One second after this time, which is at 23:59:59 UTC."""
        return datetime.__new__(cls, *moment.timetuple()[:6], moment.microsecond, UTC)

    def isoformat(self, sep: str = "T", timespec: str = "auto") -> str:
        return super().isoformat(sep, timespec).replace("23:59:59", "23:59:60")

    def __repr__(self) -> str:
        return f"<LeapSecond {self.isoformat()}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LeapSecond) and super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return super().__hash__()

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        return LeapSecond.after, (datetime.combine(self.date(), self.timetz()),)

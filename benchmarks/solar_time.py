"""The figures of docs/forces.md on solar time: ``python -m benchmarks.solar_time``."""

from tests.solar_time import drag_gaps


def main() -> None:
    for epoch in ("2026-02-11", "2026-04-14", "2026-11-03"):
        for argp_deg in (0, 90, 180, 270):
            moved_m, apparent, mean = drag_gaps(epoch, argp_deg)
            print(f"{epoch}, ω = {argp_deg:3}°: {moved_m:6.0f} m; apparent time {apparent:.2%}, mean time {mean:.2%}")


if __name__ == "__main__":
    main()

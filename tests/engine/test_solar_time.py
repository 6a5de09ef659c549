from tests.solar_time import drag_gaps


def test_apparent_solar_time_is_all_that_parts_the_drag_from_satkits():
    """On 3 November the Sun is 16 minutes ahead of the clock, its most."""
    _, apparent, mean = drag_gaps("2026-11-03", 270, days=1)
    assert 0.02 < apparent < 0.03 and mean < 2e-4

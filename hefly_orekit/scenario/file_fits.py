"""Fit a start, and perhaps its areas, to the path in a file, and say what the residuals show."""

from dataclasses import dataclass

from hefly_orekit.engine.fitting import Fit, first_guess, fit_start
from hefly_orekit.engine.forces import ExtraForces
from hefly_orekit.engine.frames import Epoch
from hefly_orekit.engine.hidden_burns import find_hidden_burn
from hefly_orekit.errors import InputError, collect_warnings, warn
from hefly_orekit.formats.sources import ElementSet, Source
from hefly_orekit.orbits import kepler
from hefly_orekit.orbits.constants import Array
from hefly_orekit.orbits.elements import StateVector
from hefly_orekit.orbits.trajectories import Model, Spacecraft, when
from hefly_orekit.scenario.dynamics_keys import Dynamics
from hefly_orekit.scenario.dynamics_model import build_model

# Residuals that are worth a warning. For an element set, the lesser of a distance and a share of a.
_POOR_FIT_M, _POOR_FIT_SHARE = 30e3, 2e-3
_POOR_EPHEMERIS_FIT_M = 1e3
_AREAS = {"radiation_pressure": "solar_area_m2", "drag": "drag_area_m2"}


@dataclass(frozen=True)
class FitFigures:
    arc_s: float
    points: int
    rms_m: float
    max_m: float


def fit_to_file(
    source: Source,
    orbits: float,
    fit_surface: bool,
    spacecraft: Spacecraft,
    epoch: Epoch,
    dynamics: Dynamics | None,
    extra_forces: ExtraForces,
) -> tuple[Array, dict[str, float], FitFigures]:
    """The GCRF state at the epoch, and the areas that were fitted. With no `dynamics`, the default ones serve."""
    flown = dynamics or Dynamics()
    areas = [key for force, key in _AREAS.items() if fit_surface and flown.model == "full" and getattr(flown, force)]
    if fit_surface and not areas:
        warn("fit_surface is ignored: neither drag nor radiation pressure is flown.")
    t_s, states = source.arc(epoch, orbits)
    guess = first_guess(t_s, states, spacecraft.mass_kg)
    orbit = StateVector.from_si(guess.state).to_osculating()
    model = _model_for_arc(dynamics, epoch, float(t_s[-1]), extra_forces)
    fit = fit_start(model, spacecraft, t_s, states[:, :3], guess, areas)

    if isinstance(source, ElementSet):
        poor_m = min(_POOR_FIT_M, _POOR_FIT_SHARE * orbit.a_km * 1e3)
        _warn_if_poor(fit, poor_m, f"on this orbit SGP4's forces are unlike those of model = '{flown.model}'")
    else:
        _warn_if_poor(fit, _POOR_EPHEMERIS_FIT_M, f"the file has a burn, or other forces than model = '{flown.model}'")
        if burn := find_hidden_burn(t_s, states, fit.residuals_m, fit.slopes):
            period_s = kepler.period_s(orbit.a_km * 1e3)
            warn(
                f"the residuals of its fit, {fit.rms_m:,.1f} m rms, look like a burn of about {burn.size_m_s:.2g} "
                f"m/s near {when(epoch, burn.t_s)}. That is {burn.t_s / period_s:.2f} orbits from the epoch: end "
                "fit_orbits before it, or start after it."
            )
    return fit.state, fit.areas_m2, FitFigures(float(t_s[-1]), len(t_s), fit.rms_m, fit.max_m)


def _warn_if_poor(fit: Fit, poor_m: float, cause: str) -> None:
    if fit.rms_m > poor_m:
        warn(
            f"the start that is fitted to it follows it poorly, to {fit.rms_m / 1e3:.1f} km rms and "
            f"{fit.max_m / 1e3:.1f} km at worst: {cause}."
        )


def _model_for_arc(dynamics: Dynamics | None, epoch: Epoch, end_s: float, extra_forces: ExtraForces) -> Model:
    model = build_model(dynamics or Dynamics(), epoch, extra_forces)
    try:
        with collect_warnings():  # they speak of the run, which has its own
            model.check_span(0, end_s)
    except InputError:
        if dynamics is not None:
            raise
        warn("it lies outside the Sun and Moon ephemeris, so its start is fitted without them.")
        return build_model(Dynamics(sun=False, moon=False), epoch)
    return model

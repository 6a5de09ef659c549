"""Orekit's force models for a flight."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from hefly_orekit.engine.frames import Epoch
from hefly_orekit.engine.java_errors import java_errors
from hefly_orekit.engine.jvm import JavaObject, java, orekit
from hefly_orekit.errors import InputError, warn
from hefly_orekit.orbits.trajectories import Spacecraft

# The user's own Orekit force models: for every satellite, or by satellite's name.
ExtraForces = Sequence[JavaObject] | Mapping[str, Sequence[JavaObject]]

# Drag above this is about a millionth of drag at 300 km.
ATMOSPHERE_CEILING_M = 3500e3
_WITH_POLE_TIDE = False
# The tides' coefficients are interpolated to a millionth.
_TIDE_STEP_S, _TIDE_POINTS = 1800.0, 6


@dataclass(frozen=True)
class ForceSettings:
    """The defaults are J2 alone."""

    gravity_degree: int = 2
    gravity_order: int = 0
    sun: bool = False
    moon: bool = False
    drag: bool = False
    radiation_pressure: bool = False
    solid_tides: bool = False
    relativity: bool = False
    f107: float = 0.0
    ap: float = 0.0


class Forces:
    def __init__(self, settings: ForceSettings, epoch: Epoch, extra: ExtraForces = ()) -> None:
        self.settings, self._epoch, self._data, self._extra = settings, epoch, epoch.data, extra
        self._field = self._data.gravity_field(max(settings.gravity_degree, 2), settings.gravity_order)
        self.has_extra = bool(extra)
        self.mu_m3_s2 = float(self._field.getMu())

    def check_span(self, start_s: float, end_s: float) -> None:
        """Refuse a flight outside the data that it needs. Orekit is silent about Earth orientation, so say it."""
        settings, data = self.settings, self._data
        dates = [self._epoch.date_at(t_s) for t_s in (start_s, end_s)]
        first_day, last_day = (self._epoch.label(t_s)[:10] for t_s in (start_s, end_s))
        flight = f"The flight from {first_day} to {last_day}"
        for link in data.broken_links:
            warn(f"orekit_data: the link '{link}' leads nowhere, so what it stood for is not used.")
        if settings.sun or settings.moon or settings.drag or settings.radiation_pressure or settings.solid_tides:
            span = f"of {data}" if data.source else "DE440, which is packaged for 1990 to 2070"
            with java_errors(InputError, f"{flight} has an epoch outside the Sun and Moon ephemeris {span}"):
                for body, _ in data.bodies.values():
                    for moment in dates:
                        body.getPosition(moment, data.gcrf)
        if settings.drag and (weather := data.space_weather):
            if not weather.covers(*dates):
                raise InputError(
                    f"{flight} is outside the space weather of {data}, {weather}. Drag needs the 57 hours before too."
                )
            weather.warn_of_guesses(date.fromisoformat(first_day), date.fromisoformat(last_day))
        if not all(map(data.has_earth_orientation, dates)):
            warn(
                "Earth orientation data does not cover the whole run. Outside it UT1 is taken as UTC and the pole as "
                "fixed, which turns the gravity field by up to 14 arcseconds."
            )

    def for_satellite(self, spacecraft: Spacecraft) -> list[JavaObject]:
        """New objects each time: a force model belongs to one thread."""
        settings, data = self.settings, self._data
        forces = []
        if settings.gravity_degree >= 2:
            forces.append(java("hefly.Geopotential")(data.earth_frame, self._field, self._epoch.date))
        for name, wanted in (("Sun", settings.sun), ("Moon", settings.moon)):
            if wanted:
                position, gm = data.bodies[name]
                forces.append(java("hefly.Sky").attraction(position, name, gm))
        if settings.solid_tides:
            forces.append(self._solid_tides())
        if settings.relativity:
            forces.append(orekit("forces.gravity.Relativity")(self.mu_m3_s2))
        if settings.drag:
            forces.append(self._drag(spacecraft))
        if settings.radiation_pressure:
            forces.append(self._radiation_pressure(spacecraft))
        extra = self._extra.get(spacecraft.name, ()) if isinstance(self._extra, Mapping) else self._extra
        for force in extra:
            if not isinstance(force, orekit("forces.ForceModel")):
                raise InputError(f"extra_forces holds a {type(force).__name__}, which is not an Orekit ForceModel.")
        return [*forces, *extra]

    def _solid_tides(self) -> JavaObject:
        """Orekit leaves out the permanent tide if the field says that it holds it. The packaged one does not."""
        data, field = self._data, self._field
        earth = data.earth_frame, field.getAe(), field.getMu(), field.getTideSystem()
        bodies = [data.context.getCelestialBodies().getBody(name) for name in data.bodies]
        return orekit("forces.gravity.SolidTides")(
            *earth, _WITH_POLE_TIDE, _TIDE_STEP_S, _TIDE_POINTS, data.conventions, self._ut1(), *bodies
        )

    def _ut1(self) -> JavaObject:
        return self._data.context.getTimeScales().getUT1(self._data.conventions, True)

    def _drag(self, spacecraft: Spacecraft) -> JavaObject:
        data, air = self._data, java("hefly.Air")
        if data.space_weather:
            weather = data.space_weather.table
        else:
            weather = air.steadyWeather(self.settings.f107, self.settings.ap)
        earth, ut1 = data.ellipsoid(), self._ut1()
        atmosphere = air(weather, data.bodies["Sun"][0], earth, ut1, ATMOSPHERE_CEILING_M)
        shape = orekit("forces.drag.IsotropicDrag")(spacecraft.drag_area_m2, spacecraft.drag_coefficient)
        return java("hefly.Drag")(atmosphere, shape, earth, [ut1, data.utc])

    def _radiation_pressure(self, spacecraft: Spacecraft) -> JavaObject:
        shape = orekit("forces.radiation.IsotropicRadiationSingleCoefficient")(
            spacecraft.solar_area_m2, spacecraft.reflectivity
        )
        return java("hefly.Sunlight")(self._data.bodies["Sun"][0], self._data.ellipsoid(), shape)

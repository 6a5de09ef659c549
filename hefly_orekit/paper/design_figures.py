"""The paper's figures that need no numerical flight: 1 to 7, and 12. A title says what the paper leaves open."""

from dataclasses import astuple, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hefly_orekit.design import shapes
from hefly_orekit.design.invariance import in_plane_invariant, mean_latitude_invariant
from hefly_orekit.design.motion import relative_motion
from hefly_orekit.orbits import kepler, rtn
from hefly_orekit.orbits.constants import EARTH_RADIUS_M
from hefly_orekit.orbits.elements import MeanElements, Offsets
from hefly_orekit.report.plots import PLANES, plot_relative_motion
from hefly_orekit.report.style import PALETTE, finish, new_figure

MOLNIYA = MeanElements(26561, 0.72, 63.4, 70, 270, 0)
_LOW_ORBIT = MeanElements(7500, 0.1, 48, 70, 270, 0)
_DE = Offsets(de=0.001)
_TWO_VIEWS = ("in-plane", "from-above")


def listed(elements: MeanElements | Offsets) -> str:
    return f"({', '.join(f'{round(value, 6) + 0:.8g}' for value in astuple(elements))})"


def titled(number: int, title: str, size_in: tuple[float, float] = (11, 4.8)) -> Figure:
    figure = new_figure(*size_in)
    figure.suptitle(f"Figure {number}. {title}", fontsize=11)
    return figure


def _draw(ax: Axes, chief: MeanElements, offsets: Offsets, plane: str = "in-plane", orbits: int = 1) -> None:
    """One Keplerian orbit, or many under secular J2 with the first and the last picked out."""
    model = "keplerian" if orbits == 1 else "secular-j2"
    motion = relative_motion(chief, offsets, orbits=orbits, model=model, samples_per_orbit=180)
    plot_relative_motion(motion, plane, ax)
    if orbits > 1:
        ax.lines[0].set_color(PALETTE[5])
        path = motion[[f"{axis}_km" for axis in PLANES[plane]]].to_numpy().T
        ax.plot(*path[:, :181], color="black", linewidth=1.2, label="first orbit")
        ax.plot(*path[:, -181:], color=PALETTE[3], linestyle="--", label=f"orbit {orbits}")


def _mark(ax: Axes, chief: MeanElements, offsets: Offsets, plane: str, *, dots: bool) -> None:
    """The deputy at the chief's perigee; with `dots` also at apogee and at twelve even times."""
    motion = relative_motion(chief, offsets, model="keplerian", t_s=np.arange(12) / 12 * chief.period_s)
    points = motion[[f"{axis}_km" for axis in PLANES[plane]]].to_numpy().T
    if dots:
        ax.plot(*points, "o", color=PALETTE[0], label="twelve even times")
        ax.plot(*points[:, 6], "s", color=PALETTE[2], markersize=12, zorder=4, label="at the chief's apogee")
    ax.plot(
        *points[:, 0], "^" if dots else "o", color=PALETTE[3], markersize=8, zorder=5, label="at the chief's perigee"
    )


def _key(figure: Figure) -> Figure:
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    return figure


def _drifting(number: int, title: str, offsets: Offsets, orbits: int, chosen: str) -> Figure:
    elements = f"chief {listed(MOLNIYA)}, offsets {listed(offsets)}; km and degrees"
    figure = titled(number, f"{title}: {orbits} orbits under secular J2\n{elements}\nChosen here: {chosen}")
    for ax, plane in zip(figure.subplots(1, 2), _TWO_VIEWS, strict=True):
        _draw(ax, MOLNIYA, offsets, plane, orbits)
    return _key(figure)


def figure_1() -> Figure:
    offsets = mean_latitude_invariant(MOLNIYA, _DE)
    return _drifting(1, "The mean-latitude condition fails at high eccentricity", offsets, 50, "the chief and δe")


def figure_2() -> Figure:
    chief = replace(MOLNIYA, i_deg=0, raan_deg=0, argp_deg=0)
    figure = titled(2, "Two orbits that differ in ω alone\nChosen here: a = 26561 km, e = 0.72, δω = 20°", (9, 6.5))
    ax = figure.subplots()
    orbits = []
    for name, colour, elements in (("chief", PALETTE[0], chief), ("deputy", PALETTE[1], replace(chief, argp_deg=20))):
        path = np.tile(elements.to_si(), (361, 1))
        path[:, 5] = kepler.mean_anomalies_rad(chief.e, 360)
        orbits.append(kepler.elements_to_states(path) / 1e3)
        ax.plot(*orbits[-1][:, :2].T, color=colour, label=name, marker="o", markevery=[70, 180])
    for sample in (70, 180):
        here, there = (orbit[sample] for orbit in orbits)
        corner = here[:3] + rtn.relative_position(here, there)[1] * rtn.axes(here)[1]
        first = sample == 70
        ax.plot([here[0], 0, there[0]], [here[1], 0, there[1]], color="0.6", linewidth=0.8)
        ax.plot(*np.transpose([here[:2], corner[:2]]), color=PALETTE[2], linewidth=2.5, label="in-track" * first)
        ax.plot(*np.transpose([corner[:2], there[:2]]), color="black", linewidth=2.5, label="radial" * first)
    turn = np.linspace(0, 2 * np.pi, 100)
    ax.fill(EARTH_RADIUS_M / 1e3 * np.cos(turn), EARTH_RADIUS_M / 1e3 * np.sin(turn), color="0.85")
    ax.set_aspect("equal")
    finish(ax, "Towards the chief's perigee (km)", "In the orbit's plane, 90° ahead (km)")
    return _key(figure)


def figure_3() -> Figure:
    offsets = shapes.cross_track(MOLNIYA, 10)
    elements = f"chief {listed(MOLNIYA)}, offsets {listed(offsets)}"
    figure = titled(
        3, f"δω = −δΩ cos i moves the deputy across track only\n{elements}\nChosen here: the chief, and 10 km"
    )
    for ax, plane in zip(figure.subplots(1, 2), ("from-behind", "from-above"), strict=True):
        _draw(ax, MOLNIYA, offsets, plane)
        _mark(ax, MOLNIYA, offsets, plane, dots=True)
    return _key(figure)


def figure_4() -> Figure:
    return _drifting(4, "The in-plane condition", in_plane_invariant(MOLNIYA, _DE), 100, "the chief, but for its e")


def figure_5() -> Figure:
    chosen = f"Chosen here: LEO {listed(_LOW_ORBIT)} and Molniya {listed(MOLNIYA)}, but for their e; δe = 0.001"
    figure = titled(5, f"Three designs under secular J2: black the first orbit, dashed the last\n{chosen}", (12, 13))
    axes = figure.subplots(4, 3)
    for rows, name, chief, orbits in ((axes[:2], "LEO", _LOW_ORBIT, 300), (axes[2:], "Molniya", MOLNIYA, 100)):
        designs = {
            "δe only": _DE,
            "mean latitude": mean_latitude_invariant(chief, _DE),
            "in-plane": in_plane_invariant(chief, _DE),
        }
        for row, plane in zip(rows, _TWO_VIEWS, strict=True):
            for ax, (design, offsets) in zip(row, designs.items(), strict=True):
                _draw(ax, chief, offsets, plane, orbits)
                ax.set_title(f"{name}, {orbits} orbits: {design}", fontsize=10)
    return figure


def _two_wheels(number: int, title: str, chief: MeanElements, designs: dict[str, Offsets]) -> Figure:
    figure = titled(number, title)
    for ax, (name, offsets) in zip(figure.subplots(1, 2), designs.items(), strict=True):
        _draw(ax, chief, offsets)
        _mark(ax, chief, offsets, "in-plane", dots=False)
        ax.set_title(f"{name}\n{listed(offsets)}", fontsize=10)
    reach_km = 1.08 * max(np.abs(ax.lines[0].get_xdata()).max() for ax in figure.axes)
    for ax in figure.axes:
        ax.set(adjustable="box", xlim=(-reach_km, reach_km), ylim=(-0.6 * reach_km, 0.6 * reach_km))
    return _key(figure)


def figure_6() -> Figure:
    chief = MeanElements(9000, 0.002, 0, 0, 0, 0)
    designs = {
        "Original": shapes.chao_wheel(chief, 40, 45, original=True),
        "Corrected": shapes.chao_wheel(chief, 40, 45),
    }
    return _two_wheels(6, f"Chao's wheel: D = 40 km, β = 45°, chief {listed(chief)}", chief, designs)


def figure_7() -> Figure:
    designs = {
        "Chao's, β = 67.5°": shapes.chao_wheel(MOLNIYA, 40, 67.5),
        "Wheel, α = 157.5°": shapes.wheel(MOLNIYA, 40, 157.5),
    }
    title = f"Two wheels of D = 40 km at high eccentricity: chief {listed(MOLNIYA)}\nChosen here: the chief's angles"
    return _two_wheels(7, title, MOLNIYA, designs)


def figure_12() -> Figure:
    offsets = shapes.boomerang(MOLNIYA, 10)
    elements = f"chief {listed(MOLNIYA)}, offsets {listed(offsets)}"
    figure = titled(12, f"The boomerang perch\n{elements}\nChosen here: the chief, and y = 10 km", (8, 6))
    ax = figure.subplots()
    _draw(ax, MOLNIYA, offsets)
    _mark(ax, MOLNIYA, offsets, "in-plane", dots=True)
    return _key(figure)


DESIGN_FIGURES = {
    1: figure_1,
    2: figure_2,
    3: figure_3,
    4: figure_4,
    5: figure_5,
    6: figure_6,
    7: figure_7,
    12: figure_12,
}

"""`report.html`: one self-contained page for a design review."""

import base64
import io
import warnings
from collections.abc import Callable
from pathlib import Path

import jinja2
import matplotlib as mpl
from matplotlib.figure import Figure

from hefly_orekit.design.geometry import describe
from hefly_orekit.orbits import rtn
from hefly_orekit.report import plots
from hefly_orekit.report.style import colours, new_figure
from hefly_orekit.results.result import REPORT_FILE, Result
from hefly_orekit.results.storage import whole_folder

_WIDTH_IN = 10
_BURNS_IN_PRINT = 24
_MOST_BURNS = 10_000


def write_report(result: Result, path: str | Path) -> Path:
    """Write one page for a design review: budget, plots, burns and scenario. It works offline, and prints.

    Args:
        result: From `simulate` or `load_result`.
        path: A folder, for report.html in it, or a path that ends in .html. A page that is there is replaced.

    Returns:
        The page's path.

    Raises:
        RunError: The page cannot be written.

    Example:
        >>> import hefly_orekit as hf
        >>> result = hf.simulate(hf.Scenario.example("table1-wheel").with_changes({"duration_days": 2}))
        >>> hf.write_report(result, "wheel").name
        'report.html'
    """
    path = Path(path)
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        path /= REPORT_FILE
    page = _render(result)
    with whole_folder(path.parent) as draft:
        (draft / path.name).write_text(page, encoding="utf-8")
    return path


def _render(result: Result) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hefly_orekit.report", "."), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["figure"] = _figure_text
    burns = result.burns.head(_MOST_BURNS)
    burns = burns.assign(size_m_s=rtn.lengths(burns[rtn.VELOCITY_COLUMNS].to_numpy()))

    def alone(plot: Callable[..., object], height_in: float = 3.2, **options: str) -> str:
        return _image(lambda figure: plot(result, ax=figure.subplots(), **options), height_in)

    def planes(figure: Figure) -> None:
        for ax, plane in zip(figure.subplots(1, 3), plots.PLANES, strict=True):
            plots.plot_relative_motion(result, plane, ax, names=False)

    return environment.get_template("report.html.j2").render(
        summary=result.summary,
        scenario=result.scenario,
        scenario_text=result.scenario.to_toml(),
        chief=result.chief,
        colours=colours(len(result.designs)),
        geometry={name: describe(result.chief, design) for name, design in result.designs.items()},
        burn_count=len(result.burns),
        burns=list(burns.itertuples()),
        burns_in_print=_BURNS_IN_PRINT,
        images={
            "planes": _image(planes, 3.4),
            "by_kind": alone(plots.plot_delta_v, by="kind"),
            "by_deputy": alone(plots.plot_delta_v) if len(result.designs) > 1 and len(burns) else None,
            "deviation": alone(plots.plot_deviation),
            "elements": _image(lambda figure: plots.plot_element_errors(result, figure.subplots(2, 3)), 4.6),
            "ranges": alone(plots.plot_ranges, 3.6),
            "perigee": alone(plots.plot_perigee_height, 3),
        },
    )


def _figure_text(value: float | None) -> str:
    """Three significant digits or more, without an exponent where one would be out of place."""
    if value is None:
        return "–"
    return f"{value:.0f}" if abs(value) >= 999.5 or value == 0 else f"{value:#.3g}".rstrip(".")


def _image(draw: Callable[[Figure], object], height_in: float) -> str:
    """An SVG data address. Its text stays text, so the browser's fonts draw any script."""
    buffer = io.BytesIO()
    with mpl.rc_context({"svg.fonttype": "none", "text.usetex": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = new_figure(_WIDTH_IN, height_in)
        draw(figure)
        figure.savefig(buffer, format="svg", dpi=150, metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"

"""The files of an output folder: tables, plots and the report."""

import base64
import io
import json
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from importlib.resources import files

from jinja2 import Environment
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from txrx.link.simulation import Simulation
from txrx.link.waveforms import can_be_sampled
from txrx.model.layout import Layout
from txrx.output.design_plots import plot_allocation, plot_correlations
from txrx.output.plots import plot_budget, plot_errors, plot_gaps, plot_rates, plot_users
from txrx.output.waveform_plots import draw_peaks, draw_spectrum
from txrx.results import tables
from txrx.results.record import Record
from txrx.results.results import Results, as_bytes

OPTIONAL_PLOTS = ("ber", "bler", "outage", "budget")
MOST_USER_LINES = 5000


def file_names(layouts: list[Layout]) -> list[str]:
    """The files that a run of these links needs. Any other is left out if its name is taken."""
    plots = ["allocation", "correlations", "rates", "users"]
    plots += ["ber"] * any(not layout.is_gaussian for layout in layouts)
    plots += ["bler", "budget"] * any(layout.code for layout in layouts)
    plots += ["outage"] * any(layout.fades for layout in layouts)
    plots += ["peaks", "spectrum"] * (layouts[0].channel.roll_off is not None)
    files = ["results.json", "results.csv", "results_by_user.csv", "report.html"]
    return [*files, *(f"{name}.png" for name in plots)]


def contents(results: Results, first: Simulation, figures: str) -> Iterator[tuple[str, bytes]]:
    """Each file's name and what it holds, the numbers first."""
    yield "results.json", results.to_json().encode()
    for name, level in (("results", "rows"), ("results_by_user", "users")):
        yield f"{name}.csv", results.to_csv(level).encode()
    yield "results.mat", as_bytes(results, ".mat")
    featured, design = _featured(results), first.layout.design
    drawings: dict[str, Callable[[Axes], Axes]] = {
        "allocation": partial(plot_allocation, design),
        "correlations": partial(plot_correlations, design),
        "rates": partial(plot_rates, results),
        "gaps": partial(plot_gaps, results),
        "users": partial(plot_users, featured),
    }
    if first.layout.channel.roll_off is not None and can_be_sampled(first, 0):
        drawings |= {"peaks": partial(draw_peaks, first), "spectrum": partial(draw_spectrum, first)}
    for field in OPTIONAL_PLOTS:
        if not any(row[field] is not None for row in results):
            continue
        if field == "budget":
            drawings[field] = partial(plot_budget, featured)
        else:
            drawings[field] = partial(plot_errors, results, field=field)
    images = {}
    for name, draw in drawings.items():
        pictures = _pictures(draw, {"png", figures})
        images[name] = pictures["png"]
        yield from ((f"{name}.{suffix}", picture) for suffix, picture in pictures.items())
    yield "report.html", _report(results, featured, images).encode()


def _featured(results: Results) -> Record:
    """The row that gets pictures of its own: a coded one if there is any, mid-way in SNR."""
    rows = [row for row in results if row.budget] or [row for row in results if row.symbols]
    return sorted(rows, key=lambda row: row.snr_db)[len(rows) // 2]


@style.context("default")  # a user's own settings may need fonts or LaTeX that are not there
def _pictures(draw: Callable[[Axes], Axes], formats: Iterable[str]) -> dict[str, bytes]:
    figure, pictures = Figure(figsize=(7.5, 5.5), layout="constrained"), {}
    with warnings.catch_warnings():
        # Names in other scripts lack glyphs in the default font; the tables still show them.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        legend = draw(figure.add_subplot()).get_legend()
        figure.set_figheight(5 + 0.09 * (len(legend.texts) if legend else 0))
        for each in formats:
            figure.savefig(buffer := io.BytesIO(), format=each, dpi=110)
            pictures[each] = buffer.getvalue()
    return pictures


def _report(results: Results, featured: Record, images: dict[str, bytes]) -> str:
    source = files(__package__).joinpath("report.html.jinja").read_text(encoding="utf-8")
    ran = [row for row in results if row.symbols]
    detailed = ran if sum(len(row.users) for row in ran) <= MOST_USER_LINES else [featured]
    return (
        Environment(autoescape=True)
        .from_string(source)
        .render(
            scenario=json.dumps(results.scenario, indent=2, ensure_ascii=False),
            seed=results.scenario.get("seed"),
            versions=results.versions,
            images={name: base64.b64encode(image).decode() for name, image in images.items()},
            legend=tables.LEGEND,
            summary=tables.summary_grid(results.rows),
            curves=tables.curve_grids(results.rows),
            comparison=tables.comparison_grid(results.rows, results.seconds_per_symbol),
            budget=tables.budget_grid(results.rows),
            featured=tables.user_grid(featured),
            users=[tables.user_grid(row) for row in detailed],
        )
    )

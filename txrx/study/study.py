"""From links and receivers to results."""

from collections.abc import Iterable
from contextlib import ExitStack
from os import PathLike
from typing import Any

from design import checks
from txrx.errors import no_effect, notice
from txrx.link.simulation import Simulation
from txrx.link.spec import Link, all_but_the_level, layout_of, swept_values
from txrx.link.sweeps import NOISE_LEVELS
from txrx.receivers.receiver import as_receivers, code_of
from txrx.results import link_facts
from txrx.results.record import Record
from txrx.results.results import Results
from txrx.results.rows import RowMaker
from txrx.results.self_check import SelfCheck
from txrx.study import memory
from txrx.study.fingerprint import fingerprint
from txrx.study.progress import Progress
from txrx.study.runner import Point, Runner
from txrx.study.saving import open_folder, save
from txrx.study.stopping import Stopping
from txrx.study.versions import versions_in_use
from txrx.study.workers import open_pool

# Time sharing changes its decoding order only between periods. With fewer periods than this for
# each order, the orders get their shares of the time too coarsely, and a notice says so.
LEAST_PERIODS_PER_ORDER = 10

Folder = str | PathLike[str] | None


def simulate(
    links: Link | Iterable[Link],
    receivers: Any = "lmmse",
    *,
    symbols: int = 100_000,
    errors: int | None = None,
    precision: float | None = None,
    stop_below: float | None = None,
    seed: int = 1,
    out: Folder = None,
    workers: int | None = 1,
    scheduler: str | None = None,
    figures: str = "png",
) -> Results:
    """Run each link with all receivers, on the same symbols, fades and noise.

    Args:
        links: A `Link`, or a list of them such as `Link.sweep` gives.
        receivers: One or a list: names, functions, classes or `Receiver` objects.
        symbols: The most symbol intervals for each link.
        errors: End a link sooner, once every receiver has so many block errors or, uncoded, bit
            errors.
        precision: Or end it once the half-width of every receiver's 95% confidence interval is
            within this share of its error rate or, with Gaussian streams, of its information.
        stop_below: Once error rates are under this, skip links that differ only by a higher SNR.
        seed: All random numbers follow from it.
        out: A folder for the counts as they arrive, and for the results and a report at the end.
        workers: Local processes; None is all cores. The counts are the same for any number.
        scheduler: Or the address of a Dask cluster.
        figures: "pdf" or "svg" puts the figures into `out` in that format too.

    Returns:
        `Results`, with a row for each link and receiver. A link's rows stand together.

    >>> import design
    >>> five = design.optimal([30, 15, 10, 7, 3], gain=8, max_codes=2)
    >>> row = simulate(Link(five), "sic-ideal")[0]
    >>> round(row.sum_rate, 4), abs(row.information - row.sum_rate) < 4 * row.information_se
    (2.9456, True)
    """
    stopping = Stopping(symbols, errors, precision, stop_below)
    receiver_list = as_receivers(receivers)
    link_list = _as_links(links)
    curves = _curve_names(link_list)
    seed = check_seed(seed)
    scenario = {
        "seed": seed,
        "run": {"receivers": [receiver.name for receiver in receiver_list], **vars(stopping)},
    }
    with Progress() as progress:
        points = []
        labels = _labels(link_list, curves)
        for link, curve, values in zip(link_list, curves, labels, strict=True):
            layout = layout_of(link)
            progress.set_up(len(link_list), layout, len(receiver_list), stopping.symbols)
            simulation = Simulation(layout, receiver_list, seed, memory.process_limit())
            points.append(Point(simulation, stopping, curve, values))
        progress.follow(points)
        return run_points(points, scenario, out, workers, scheduler, figures)


def _as_links(links: Link | Iterable[Link]) -> list[Link]:
    link_list = list(links) if isinstance(links, Iterable) else [links]
    if not link_list or not all(isinstance(link, Link) for link in link_list):
        raise ValueError(f"links must be a txrx.Link or a list of them, got {checks.shown(links)}")
    return link_list


def _curve_names(links: list[Link]) -> list[str]:
    """A name for each link, which is the same for links that differ only in their noise."""
    if len(links) == 1:
        return [""]
    return [fingerprint(all_but_the_level(link)) for link in links]


def _labels(links: list[Link], curves: list[str]) -> list[dict[str, Any]]:
    """The swept values, and a number for each curve where they do not tell the curves apart."""
    labels = [swept_values(link) for link in links]
    # Curves whose labels would read the same are numbered from 0, in the order of their links.
    curves_by_label: dict[str, list[str]] = {}
    numbers = []
    for label, curve in zip(labels, curves, strict=True):
        without_level = [(key, value) for key, value in label.items() if key not in NOISE_LEVELS]
        namesakes = curves_by_label.setdefault(repr(without_level), [])
        if curve not in namesakes:
            namesakes.append(curve)
        numbers.append(namesakes.index(curve))
    if not any(numbers):
        return labels
    return [{"link": number} | label for number, label in zip(numbers, labels, strict=True)]


def check_seed(seed: int) -> int:
    """The seed as an int. Raises ValueError unless it is a whole number from 0 up."""
    is_valid = checks.number(seed, "seed") >= 0 and seed % 1 == 0
    checks.require(is_valid, "seed", "a whole number from 0 up", seed)
    return int(seed)


def run_points(
    points: list[Point],
    scenario: dict[str, Any],
    out: Folder,
    workers: int | None,
    scheduler: str | None,
    figures: str,
) -> Results:
    """Run points that are ready, for `simulate` or for a scenario.

    Args:
        points: The points, in the order of their rows.
        scenario: The settings that the results record.
        out: The output folder, or None.
        workers: The number of local processes; None is all cores.
        scheduler: The address of a Dask scheduler, or None.
        figures: The format in which figures are written besides PNG.

    Returns:
        A row for each point and receiver.
    """
    if checks.one_of(figures, "figures", ("png", "pdf", "svg")) != "png" and out is None:
        no_effect("figures", "without out")
    for point in points:
        _check_stopping(point)
        _note_short_schedule(point)
    layouts = [point.simulation.layout for point in points]
    with ExitStack() as stack:
        bytes_per_worker = max(point.simulation.peak_bytes for point in points)
        pool = stack.enter_context(open_pool(workers, scheduler, bytes_per_worker))
        folder = None
        store = None
        if out is not None:
            folder = checks.path(out, "out")
            for point in points:
                point.key = _store_key(point.simulation)
            store = stack.enter_context(open_folder(folder, layouts))
        # Rising SNR, so that a curve can stop at its first point below the target.
        by_snr = sorted(points, key=lambda point: point.simulation.layout.snr_db)
        Runner(pool, store).run(by_snr)
        results = _results(points, scenario)
        if store and folder:
            save(results, points[0].simulation, folder, store, figures)
    # After saving, so that nothing is lost to a caller who turns notices into errors.
    _note_findings(points, results)
    return results


def _check_stopping(point: Point) -> None:
    counts_errors = point.stopping.errors or point.stopping.stop_below
    if counts_errors and point.simulation.layout.is_gaussian:
        raise ValueError(
            "errors and stop_below need bits, which Gaussian streams lack; use precision"
        )


def _note_short_schedule(point: Point) -> None:
    orders = len(point.simulation.layout.schedule)
    least_intervals = LEAST_PERIODS_PER_ORDER * orders * point.simulation.period
    if orders > 1 and point.budget < least_intervals:
        notice(
            f"time sharing among {orders} orders has too few blocks to share out, so users' rates "
            f"will be off; raise symbols to {least_intervals}"
        )


def _note_findings(points: list[Point], results: Results) -> None:
    """Give a notice of whatever the self-check finds in a row."""
    rows = iter(results)
    for point in points:
        for receiver in range(len(point.simulation.receivers)):
            self_check = SelfCheck(point.simulation, point.tally, receiver, next(rows))
            for finding in self_check.findings():
                notice(finding)


def _store_key(simulation: Simulation) -> str:
    """A hash of what decides a point's batches. It has no budget, so a run can be extended."""
    receivers = [
        (code_of(receiver), receiver.pilots, receiver.noise_error_db, receiver.rates)
        for receiver in simulation.receivers
    ]
    return fingerprint(simulation.layout, receivers, simulation.seeds.entropy)


def _results(points: list[Point], scenario: dict[str, Any]) -> Results:
    rows = []
    seconds_per_symbol = []
    for point in points:
        link_fields = link_facts.report(point.simulation.layout)
        for receiver in range(len(point.simulation.receivers)):
            maker = RowMaker(point.simulation, point.tally, receiver, link_fields)
            rows.append(maker.row(point.values, point.names))
            seconds_per_symbol.append(maker.seconds_per_symbol())
    return Results(rows, Record.clean(scenario), seconds_per_symbol, versions_in_use())

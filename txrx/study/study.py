"""From links and receivers to results."""

from collections.abc import Iterable
from contextlib import ExitStack
from os import PathLike
from typing import Any

from design import checks
from txrx.errors import no_effect, notice
from txrx.link.simulation import Simulation
from txrx.link.spec import Link, all_but_the_level, layout_of, swept_values
from txrx.link.sweeps import LEVELS
from txrx.receivers.receiver import as_receivers, code_of
from txrx.results import references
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

LEAST_PERIODS_A_TURN = 10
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
        precision: Or once every 95% half-width is within this share of its value.
        stop_below: Once error rates are under this, skip links that differ only by a higher SNR.
        seed: All random numbers follow from it.
        out: A folder for the counts as they arrive, and for the results and a report at the end.
        workers: Local processes; None is all cores. The counts are the same for any number.
        scheduler: Or the address of a Dask cluster.
        figures: "pdf" or "svg" puts the figures into `out` in that format too.

    >>> import design
    >>> five = design.optimal([30, 15, 10, 7, 3], gain=8, max_codes=2)
    >>> row = simulate(Link(five), "sic-ideal")[0]
    >>> round(row.sum_rate, 4), abs(row.information - row.sum_rate) < 4 * row.information_se
    (2.9456, True)
    """
    stopping, entered = Stopping(symbols, errors, precision, stop_below), as_receivers(receivers)
    listed = list(links) if isinstance(links, Iterable) else [links]
    if not listed or not all(isinstance(link, Link) for link in listed):
        raise ValueError(f"links must be a txrx.Link or a list of them, got {checks.shown(links)}")
    curves = [fingerprint(all_but_the_level(link)) if len(listed) > 1 else "" for link in listed]
    scenario = {
        "seed": check_seed(seed),
        "run": {"receivers": [each.name for each in entered], **vars(stopping)},
    }
    with Progress() as progress:
        points = []
        for link, curve, values in zip(listed, curves, _labels(listed, curves), strict=True):
            layout = layout_of(link)
            progress.set_up(len(listed), layout, len(entered), stopping.symbols)
            simulation = Simulation(layout, entered, check_seed(seed), memory.process_limit())
            points.append(Point(simulation, stopping, curve, values))
        progress.follow(points)
        return run_points(points, scenario, out, workers, scheduler, figures)


def _labels(links: list[Link], curves: list[str]) -> list[dict[str, Any]]:
    """The swept values, and a number for each curve where they do not tell the curves apart."""
    labels = [swept_values(link) for link in links]
    keys = [repr([pair for pair in own.items() if pair[0] not in LEVELS]) for own in labels]
    alike: dict[str, dict[str, int]] = {key: {} for key in keys}
    numbers = [alike[k].setdefault(c, len(alike[k])) for k, c in zip(keys, curves, strict=True)]
    if not any(numbers):
        return labels
    return [{"link": number} | own for number, own in zip(numbers, labels, strict=True)]


def check_seed(seed: int) -> int:
    checks.require(
        checks.number(seed, "seed") >= 0 and seed % 1 == 0, "seed", "a whole number from 0 up", seed
    )
    return int(seed)


def run_points(
    points: list[Point],
    scenario: dict[str, Any],
    out: Folder,
    workers: int | None,
    scheduler: str | None,
    figures: str,
) -> Results:
    if checks.one_of(figures, "figures", ("png", "pdf", "svg")) != "png" and out is None:
        no_effect("figures", "without out")
    for point in points:
        if (
            point.stopping.errors or point.stopping.stop_below
        ) and point.simulation.layout.is_gaussian:
            raise ValueError(
                "errors and stop_below need bits, which Gaussian streams lack; use precision"
            )
        _note_short_schedule(point)
    layouts = [point.simulation.layout for point in points]
    with ExitStack() as stack:
        needed = max(point.simulation.peak_bytes for point in points)
        pool, store = stack.enter_context(open_pool(workers, scheduler, needed)), None
        folder = None if out is None else checks.path(out, "out")
        if folder:
            for point in points:
                point.key = _key(point.simulation)
            store = stack.enter_context(open_folder(folder, layouts))
        # Rising SNR, so that a curve can stop at its first point below the target.
        in_order = sorted(points, key=lambda point: point.simulation.layout.snr_db)
        Runner(pool, store).run(in_order)
        results = _results(points, scenario)
        if store and folder:
            save(results, points[0].simulation, folder, store, figures)
    # After saving, so that nothing is lost to a caller who turns notices into errors.
    _note_findings(points, results)
    return results


def _note_short_schedule(point: Point) -> None:
    turns = len(point.simulation.layout.schedule)
    enough = LEAST_PERIODS_A_TURN * turns * point.simulation.period
    if turns > 1 and point.budget < enough:
        notice(
            f"time sharing among {turns} orders has too few blocks to share out, so users' rates "
            f"will be off; raise symbols to {enough}"
        )


def _note_findings(points: list[Point], results: Results) -> None:
    rows = iter(results)
    for point in points:
        for receiver in range(len(point.simulation.receivers)):
            for finding in SelfCheck(
                point.simulation, point.tally, receiver, next(rows)
            ).findings():
                notice(finding)


def _key(simulation: Simulation) -> str:
    codes = [
        (code_of(each), each.pilots, each.noise_error_db, each.rates)
        for each in simulation.receivers
    ]
    return fingerprint(simulation.layout, codes, simulation.seeds.entropy)


def _results(points: list[Point], scenario: dict[str, Any]) -> Results:
    rows, seconds = [], []
    for point in points:
        of_the_link = references.report(point.simulation.layout)
        for receiver in range(len(point.simulation.receivers)):
            maker = RowMaker(point.simulation, point.tally, receiver, of_the_link)
            rows.append(maker.row(point.values, point.names))
            seconds.append(maker.seconds_per_symbol())
    return Results(rows, Record.clean(scenario), seconds, versions_in_use())

"""From links and receivers to results."""

import platform
from collections.abc import Iterable
from contextlib import ExitStack
from importlib.metadata import version
from os import PathLike
from typing import Any

from design import checks
from txrx.errors import notice
from txrx.link.simulation import Simulation
from txrx.link.spec import Link, all_but_the_level, layout_of
from txrx.receivers.receiver import as_receivers, code_of
from txrx.results import references
from txrx.results.record import Record
from txrx.results.results import Results
from txrx.results.rows import RowMaker
from txrx.study import memory
from txrx.study.fingerprint import fingerprint
from txrx.study.progress import Progress
from txrx.study.runner import Point, Runner
from txrx.study.saving import open_folder, save
from txrx.study.stopping import Stopping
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
) -> Results:
    """Run each link with all `receivers`, on the same symbols, fades and noise.

    A point ends after `symbols` intervals, or sooner once every receiver has `errors` (blocks if
    coded, else bits) or a 95% half-width within `precision` of its value. Once error rates are
    under `stop_below`, links that differ only by a higher SNR are skipped. With `out`, tallies
    are stored in that folder as they arrive, with the results and a report at the end.
    `workers=None` uses all cores, and `scheduler` a Dask cluster; the counts are the same.
    """
    stopping, entered = Stopping(symbols, errors, precision, stop_below), as_receivers(receivers)
    listed = list(links) if isinstance(links, Iterable) else [links]
    if not listed or not all(isinstance(link, Link) for link in listed):
        raise ValueError(f"links must be a txrx.Link or a list of them, got {checks.shown(links)}")
    curves = [fingerprint(all_but_the_level(link)) if len(listed) > 1 else "" for link in listed]
    distinct = list(dict.fromkeys(curves))
    scenario = {
        "seed": check_seed(seed),
        "run": {"receivers": [each.name for each in entered], **vars(stopping)},
    }
    with Progress() as progress:
        points = []
        for link, curve in zip(listed, curves, strict=True):
            layout, values = layout_of(link), {"link": distinct.index(curve)}
            progress.set_up(len(listed), layout, len(entered), stopping.symbols)
            simulation = Simulation(layout, entered, check_seed(seed), memory.process_limit())
            points.append(Point(simulation, stopping, curve, values if len(distinct) > 1 else {}))
        progress.follow(points)
        return run_points(points, scenario, out, workers, scheduler)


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
) -> Results:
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
        _note_inverted_bits(results)
        if store and folder:
            save(results, points[0].simulation, folder, store)
    return results


def _note_short_schedule(point: Point) -> None:
    turns = len(point.simulation.layout.schedule)
    enough = LEAST_PERIODS_A_TURN * turns * point.simulation.period
    if turns > 1 and point.budget < enough:
        notice(
            f"time sharing among {turns} orders has too few blocks to share out, so users' rates "
            f"will be off; raise symbols to {enough}"
        )


def _note_inverted_bits(results: Results) -> None:
    for row in results:
        if (row.ber_low or 0) > 0.6:
            notice(
                f"receiver {row.receiver!r} gets most bits wrong, which guessing would not. Check "
                "its signs: an LLR is ln P(0)/P(1), so a positive one means bit 0"
            )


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
    packages = ("txrx", "numpy", "scipy", "numba", "commpy")
    return Results(
        rows,
        Record.clean(scenario),
        seconds,
        {"python": platform.python_version()} | {name: version(name) for name in packages},
    )

"""The extrinsic information transfer (EXIT) chart of a link, measured by two special receivers."""

from typing import Any

import numpy as np

from design import checks
from txrx.link.simulation import Simulation
from txrx.link.spec import Link, layout_of
from txrx.link.suitability import check_suitable
from txrx.metrics.statistics.tally import Tally
from txrx.model.layout import Layout
from txrx.receivers.receiver import Receiver, code_of
from txrx.receivers.turbo.exit_probes import TrajectoryProbe, TransferProbe
from txrx.receivers.turbo.idd import MOST_REPORTED_ITERATIONS
from txrx.results.record import Record
from txrx.study import memory
from txrx.study.progress import Progress
from txrx.study.runner import Point, Runner
from txrx.study.stopping import Stopping
from txrx.study.study import check_seed
from txrx.study.workers import open_pool

TRAJECTORY, TRANSFER = range(2)  # the receivers' numbers


def exit_chart(
    link: Link,
    detector: Any = "pic",
    *,
    iterations: int = 10,
    points: int = 33,
    symbols: int = 30_000,
    seed: int = 1,
    workers: int | None = 1,
    **options: Any,
) -> Record:
    """Measure how much a detector and a code add to what they are told, and what `idd` makes of it.

    Each is handed Gaussian LLRs of the sent bits, and its extrinsic LLRs L are scored as
    `1 − E log2(1 + exp(∓L))`, in bit for each coded bit. That is their mutual information if they
    are true, and less if they are too sure or not sure enough. Values are means over all streams.

    Args:
        link: A coded `Link`.
        detector: As for `idd`: "pic", "ep", "map", "mpa" or your own.
        iterations: Those of the trajectory.
        points: On each curve. They are closest at its ends.
        symbols: The symbol intervals on which each point, and the trajectory, are measured.
        seed: All random numbers follow from it.
        workers: Local processes; None is all cores.
        options: Further options of the receiver `idd`, such as `pilots` or `widely_linear`.

    Returns:
        A dict whose keys can also be read as attributes. `prior` (points,) is the information that
        is handed in, and `detector` and `decoder` (points,) are what comes out. `trajectory`
        (iterations, 2) has the detector's and then the decoders' output in each iteration of a real
        run. These three have standard errors, such as `detector_se`. `receiver`, `snr_db` and, if
        the link was given one, `ebn0_db` say what was measured.

    >>> import design, txrx
    >>> coding = txrx.Coding("repetition", rate=1 / 8, crc=False, interleave=True)
    >>> link = txrx.Link(design.optimal([1] * 8, gain=1), "bpsk", ebn0_db=8, coding=coding)
    >>> chart = txrx.exit_chart(link, iterations=8, points=5, symbols=2048)
    >>> chart.trajectory.shape, bool(chart.trajectory[-1, 1] > 0.99)
    ((8, 2), True)
    """
    checks.instance(link, "link", Link, "one txrx.Link")
    if detector is None:
        raise ValueError("detector must be 'pic', 'ep', 'map', 'mpa' or your own, got None")
    for name, count, least in (("iterations", iterations, 1), ("points", points, 2)):
        rule = f"from {least} to {MOST_REPORTED_ITERATIONS}"
        is_in_range = least <= checks.count(count, name) <= MOST_REPORTED_ITERATIONS
        checks.require(is_in_range, name, rule, count)
    layout = layout_of(link)
    _check_link(layout)
    idd = Receiver("idd", detector=detector, iterations=iterations, **options)
    check_suitable(idd, layout)
    prior = np.sin(np.linspace(0, np.pi / 2, int(points))) ** 2
    stopping = Stopping(symbols, None, None, None)
    tally = _measure(layout, _probes(idd, prior), stopping, check_seed(seed), workers)

    chart = Record(receiver=idd.name, snr_db=layout.snr_db, ebn0_db=link.ebn0_db, prior=prior)
    halves = []
    for part in ("detector", "decoder"):
        curve = tally.whole(f"{part}_information", TRANSFER)
        chart |= {part: curve.mean, f"{part}_se": curve.standard_error}
        halves.append(tally.whole(f"{part}_information", TRAJECTORY))
    chart["trajectory"] = np.column_stack([half.mean for half in halves])
    chart["trajectory_se"] = np.column_stack([half.standard_error for half in halves])
    return chart


def _check_link(layout: Layout) -> None:
    if layout.code is None:
        raise ValueError("an EXIT chart needs a coded link; give the link a coding")
    if layout.adaptation.follows_fades:
        raise ValueError(
            "an EXIT chart is of one design and one code, but this link adapts them to each fade"
        )


def _probes(idd: Receiver, prior: checks.Array) -> list[Receiver]:
    """In the order of their numbers. They are told of the channel what `idd` is."""
    code = code_of(idd)
    trajectory = TrajectoryProbe(code.iterations, code.detector)
    transfer = TransferProbe(prior, code.detector)
    told: dict[str, Any] = {
        "pilots": idd.pilots,
        "noise_error_db": idd.noise_error_db,
        "rates": idd.rates,
    }
    return [Receiver(trajectory, name=idd.name, **told), Receiver(transfer, name="EXIT", **told)]


def _measure(
    layout: Layout, receivers: list[Receiver], stopping: Stopping, seed: int, workers: int | None
) -> Tally:
    with Progress() as progress:
        progress.set_up(1, layout, len(receivers), stopping.symbols)
        simulation = Simulation(layout, receivers, seed, memory.process_limit())
        point = Point(simulation, stopping, curve="", values={})
        progress.follow([point])
        with open_pool(workers, None, simulation.peak_bytes) as pool:
            Runner(pool, None).run([point])
    return point.tally

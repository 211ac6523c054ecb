"""A link's samples, handed out in place of being scored."""

import io
from collections.abc import Iterator
from os import PathLike
from typing import Any

import numpy as np

from design import checks
from txrx.files.writing import write_whole
from txrx.link.chain import Chain, receiver_rngs
from txrx.link.simulation import Simulation
from txrx.link.spec import Link, layout_of
from txrx.receivers.host.csi import CsiEstimator
from txrx.receivers.receiver import as_receivers
from txrx.results.record import Record
from txrx.study import memory
from txrx.study.sample_arrays import bit_widths, joined, sample_batch
from txrx.study.study import check_seed

FORMAT = 1  # of the .npz file
# All batches, the arrays that they are joined into, and the file's bytes are held at once.
COPIES_IN_MEMORY = 3


class Samples:
    """An iterator over batches, which `samples` describes."""

    def __init__(self, simulation: Simulation, intervals: int) -> None:
        self._simulation = simulation
        self._intervals = intervals
        self._remaining = self._batches()

    def __iter__(self) -> "Samples":
        return self

    def __next__(self) -> Record:
        return next(self._remaining)

    def __repr__(self) -> str:
        return f"<Samples: {self._intervals} intervals; iterate, or call arrays() or save()>"

    def arrays(self) -> Record:
        """All batches as one, from the first, however many have been taken.

        Returns:
            The fields of a batch. They are joined along B or, if the matrix never changes, along T.
        """
        batches = self._batches()
        first = next(batches)
        self._check_memory(first)
        return joined([first, *batches], self._simulation.layout)

    def save(self, path: str | PathLike[str]) -> None:
        """Write what `arrays` gives, for `numpy.load`.

        Args:
            path: An .npz file. One that is there already is replaced.
        """
        target = checks.path(path, "path")
        checks.one_of(target.suffix.lower(), "path's suffix", (".npz",))
        buffer = io.BytesIO()
        np.savez(buffer, format=FORMAT, **self.arrays())
        write_whole(target, buffer.getvalue())

    def _batches(self) -> Iterator[Record]:
        """Each is one pass of the chain, with a seed of its own."""
        simulation = self._simulation
        layout = simulation.layout
        chain = Chain(simulation)
        estimator = CsiEstimator(simulation.receivers[0], layout)
        widths = bit_widths(layout, simulation.rate_policies[0])
        pass_length = simulation.pacing.pass_length
        for batch, start in enumerate(range(0, self._intervals, pass_length)):
            chain.start_batch(batch)
            length = min(pass_length, self._intervals - start)
            ((_, transmission),) = chain.transmit(start // simulation.period, length)
            pilot_rng = receiver_rngs(layout, simulation.seeds, batch).pilots
            csi = estimator(transmission.channel, pilot_rng)
            yield sample_batch(layout, transmission, csi, widths, start)

    def _check_memory(self, first: Record) -> None:
        sizes = {name: np.asarray(values).nbytes for name, values in first.items()}
        if not self._simulation.layout.timing.matrix_varies:
            del sizes["matrix"], sizes["known_matrix"]  # these are kept only once
        batches = max(1, self._intervals / self._simulation.pacing.pass_length)
        needed = COPIES_IN_MEMORY * batches * sum(sizes.values())
        limit = memory.process_limit()
        if needed > limit:
            raise ValueError(
                f"all these samples at once need about {needed / 1e9:.1f} GB, but only "
                f"{limit / 1e9:.1f} GB may be used; lower symbols, or iterate over the batches"
            )


def samples(link: Link, symbols: int = 100_000, seed: int = 1, *, receiver: Any = None) -> Samples:
    """Seeded batches of what a link sends and receives, such as a receiver could be trained on.

    In each batch, chips = symbols @ matrix.mT + noise. B counts the channel's matrices, and T the
    rows of chips for each. As for a plug-in receiver, a row is a frame where symbols overlap, and N
    and M then count the whole frame. No run of `simulate` scores these samples, whatever its seed.

    Args:
        link: A `Link`.
        symbols: The symbol intervals in all, rounded to whole fades and blocks as in `simulate`.
        seed: All random numbers follow from it.
        receiver: Whose view to take. Its `pilots` and `noise_error_db` set what is known, and code
            rates that are left open are chosen for it. It detects nothing. By default it is
            "lmmse", or SIC on a link with `sharing`.

    Returns:
        An iterator over batches. Its `arrays()` gives them all as one, and its `save(path)` writes
        that to an .npz file. A batch is a dict whose keys are also attributes: `chips` (B, T, N),
        `symbols` (B, T, M), their `bits` (B, T, all bits), the true `matrix` and the
        `known_matrix` (B, N, M), the `noise` variance that the receiver is told, and the `users`
        (M,). A coded link adds `messages`, `message_streams` and `message_starts`.

    >>> import design, txrx
    >>> link = txrx.Link(design.optimal([3, 2, 2], gain=2, max_codes=1), "qpsk", channel="rayleigh")
    >>> data = samples(link, symbols=1000).arrays()
    >>> data.chips.shape, data.bits.shape, data.matrix.shape
    ((10, 100, 2), (10, 100, 6), (10, 2, 3))
    """
    checks.instance(link, "link", Link, "one txrx.Link")
    symbols = checks.count(symbols, "symbols")
    if isinstance(receiver, list | tuple):
        raise ValueError(f"receiver must be one receiver, got {checks.shown(receiver)}")
    layout = layout_of(link)
    if receiver is None:
        sic = "sic" if layout.code else "sic-ideal"
        receiver = sic if layout.schedule else "lmmse"
    simulation = Simulation(
        layout,
        as_receivers(receiver),
        check_seed(seed),
        memory.process_limit(),
        for_export=True,
    )
    return Samples(simulation, simulation.rounded(symbols))

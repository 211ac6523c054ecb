"""The memory that a link needs, so that one too large is refused before anything is allocated."""

from dataclasses import dataclass

from design import checks
from txrx.model.layout import Layout
from txrx.receivers.host.csi import estimator_entries
from txrx.receivers.joint.message_passing import MOST_BYTES
from txrx.receivers.receiver import Receiver, traits_of

BASE_BYTES = 2**28  # Python, its libraries, and a pass of the usual size
REAL_BYTES = 8  # filters are designed in double precision
# Generous counts of the arrays that are alive at once. Too low a count would let a run start that
# is then killed for lack of memory, and too high a count only refuses a link a little early.
MATRIX_COPIES = 6  # of H's size: H itself, H over the noise, filters, and their temporaries
GRAM_COPIES = 3  # of the smaller Gram matrix: itself, its factor and its inverse
SIC_COPIES = 4  # of a square of the columns: covariance and feedback, and their copies
ESTIMATION_COPIES = 4  # of the pilots' least-squares problem, and of the whitener
SIGNAL_COPIES = 16  # of a signal: symbols, noise, samples, estimates, and LLRs for each bit


def check_frame_size(layout: Layout) -> None:
    """Refuse a frame whose matrix is too large."""
    fits = layout.entries <= checks.MAX_ENTRIES
    rule = f"at most {checks.MAX_ENTRIES}"
    checks.require(fits, _cause_of_filters(layout), rule, layout.entries)


@dataclass(frozen=True)
class Footprint:
    """Of the shortest pass, which is one `period` of intervals."""

    layout: Layout
    receivers: list[Receiver]
    period: int

    @property
    def peak_bytes(self) -> int:
        """A rough bound on one worker's memory."""
        return BASE_BYTES + self._filter_bytes + self._signal_bytes + self._table_bytes

    def check(self, memory: float) -> None:
        """Refuse the link if it needs more than `memory` bytes, naming what to reduce."""
        layout = self.layout
        held = self._signal_values
        if layout.timing.matrix_varies:
            held = max(held, self._snapshots * layout.entries)
        field = f"the values held, due to {self._cause_of_length},"
        checks.require(held <= checks.MAX_ENTRIES, field, f"at most {checks.MAX_ENTRIES}", held)
        if self.peak_bytes <= memory:
            return
        cause = _cause_of_filters(layout)
        if self._signal_bytes > self._filter_bytes or self._snapshots > 1:
            cause = self._cause_of_length
        raise ValueError(
            f"this link needs about {self.peak_bytes / 1e9:.1f} GB, but may use only "
            f"{memory / 1e9:.1f} GB; reduce {cause}"
        )

    @property
    def _snapshots(self) -> int:
        timing = self.layout.timing
        return self.period // timing.snapshot if timing.matrix_varies else 1

    @property
    def _signal_values(self) -> int:
        return self.period * max(self.layout.samples, self.layout.streams)

    @property
    def _signal_bytes(self) -> int:
        return SIGNAL_COPIES * self.layout.dtype.itemsize * self._signal_values

    @property
    def _table_bytes(self) -> int:
        """Message passing holds the tables of one graph at a time, whatever the pass's length."""
        if any(traits_of(receiver).needs_zeros for receiver in self.receivers):
            return MOST_BYTES
        return 0

    @property
    def _filter_bytes(self) -> int:
        layout = self.layout
        rows = layout.frame * layout.samples
        columns = layout.frame * layout.streams
        cancelling = sum(traits_of(receiver).cancels for receiver in self.receivers)
        per_snapshot = (
            MATRIX_COPIES * layout.entries
            + GRAM_COPIES * min(rows, columns) ** 2
            + SIC_COPIES * cancelling * columns**2
        )
        entries = self._snapshots * per_snapshot

        pilots = max(receiver.pilots for receiver in self.receivers)
        if pilots:
            whiteners = self._snapshots if layout.long_codes else 1
            entries += ESTIMATION_COPIES * (whiteners * rows**2 + estimator_entries(layout, pilots))
        may_be_complex = layout.timing.matrix_varies or layout.frame > 1
        return REAL_BYTES * entries * (2 if may_be_complex else 1)

    @property
    def _cause_of_length(self) -> str:
        causes = []
        if self.layout.fades:
            causes.append("coherence")
        if self.period > self.layout.timing.slot:
            causes.append("the block length")
        return f"{' and '.join(causes) or 'the frame'}, for {self.period} intervals at once"


def _cause_of_filters(layout: Layout) -> str:
    """The size of a frame's matrix, in the words of the arguments that set it."""
    channel = layout.channel
    factors = "gain × streams × frame²"
    samples_per_chip = 1 if channel.roll_off is None else 2
    if layout.samples > layout.chips * samples_per_chip:
        factors = f"antennas × {factors}"
    frame = f"the frame is {layout.frame} intervals"
    if channel.profile and not channel.frame:
        frame += f", to hold the profile at chip_rate {channel.chip_rate:g}"
    return f"{factors} ({frame})"

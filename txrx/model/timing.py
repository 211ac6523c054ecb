"""The time scales of a link, in symbol intervals. The architecture page has a picture of them."""

from typing import NamedTuple


class Timing(NamedTuple):
    """How long things stay the same.

    Attributes:
        frame: The intervals that a receiver takes together; 1 unless symbols overlap.
        fade: The intervals over which the taps stay the same; None if they always do.
        long_codes: Whether the sequences are new in each interval.
    """

    frame: int
    fade: int | None
    long_codes: bool

    @property
    def slot(self) -> int:
        """The shortest run whose channel is independent of the next run's.

        That is a fade, or a frame of several short fades. Without fading it is a frame.
        """
        return max(self.frame, self.fade or 1)

    @property
    def snapshot(self) -> int:
        """The intervals that share one matrix, if the matrix varies at all."""
        return 1 if self.long_codes else self.slot

    @property
    def snapshots_per_slot(self) -> int:
        return self.slot // self.snapshot

    @property
    def matrix_varies(self) -> bool:
        """If not, one snapshot lasts the whole run."""
        return self.fade is not None or self.long_codes

    @property
    def sinr_varies(self) -> bool:
        """Whether a stream's SINR can change within a code block."""
        return self.matrix_varies or self.frame > 1

    @property
    def frame_spans_fades(self) -> bool:
        return self.fade is not None and self.frame > self.fade

"""How far a frame's rates are from those of a continuous transmission, on sampled fades."""

from functools import cached_property

import numpy as np

from channel.realisation import arrivals, by_branch, frame_matrix
from design.algebra import energy
from design.checks import Array
from design.rates import at_frequencies
from txrx.adaptation.transmitter_knowledge import draw_channel
from txrx.frames.yardsticks import JOINT_AND_LMMSE, Yardstick
from txrx.model.layout import Layout

FRAME_SEED = 0  # the frame is part of the link, and must not vary with a run's seed
SETTLED = 5e-4  # the change of a rate, on doubling the frequencies, at which it is the integral
MOST_FREQUENCIES = 2**15
MOST_ENTRIES = 2**22  # of matrices held at once
MOST_DENSE_ENTRIES = 2**19  # of matrices that are inverted, which is far dearer
MOST_OVERLAPPED_COLUMNS = 1024
MOST_FADES = 1024
FADE_COLUMNS = 256  # sampled fades are shortened to this, so that many give an edge's mean effect
LONGEST_SAMPLED_FADE = 128  # intervals; by then a fade's two edges no longer feel each other
SHORTEST_SAMPLED_FADE = 8
FELT_THROUGHOUT = 0.25  # a larger effect of the edges is not taken to fall as the fades grow
HIGHEST_SNR = 1e8  # of a stream; above it, Gram matrices lose too many digits


class FrameErrors:
    """An error is the largest among the yardstick's rates, relative to the stream's rate."""

    def __init__(self, layout: Layout, yardstick: Yardstick = JOINT_AND_LMMSE) -> None:
        self._layout, self._coherence = layout, layout.channel.coherence
        self._yardstick = yardstick
        self._in_one_fade: dict[int, Array] = {}
        self._in_several_fades: dict[int, Array] = {}

    @property
    def can_be_measured(self) -> bool:
        """Under fading, the work grows as the cube of the columns that a symbol overlaps."""
        intervals = self._spill if self._yardstick.has_bounded_reach else 2 * self._sampled_length
        overlapped = intervals * self._layout.streams
        return not self._layout.fades or overlapped <= MOST_OVERLAPPED_COLUMNS

    def of_frame(self, frame: int) -> float:
        if self._layout.fades and frame > self._coherence:
            if frame not in self._in_several_fades:
                self._in_several_fades[frame] = self._across_fades(frame)
            return _error(self._in_several_fades[frame], self._continuous)
        return _error(self._within_a_fade(frame), self._continuous)

    @property
    def of_edges(self) -> float:
        """What even the longest frame within one fade is off by, as it meets no edge."""
        return _error(self._of_lasting_fades, self._continuous)

    @property
    def added_by_edges(self) -> float:
        """The same as an amount, for a yardstick of one value."""
        return float((self._continuous - self._of_lasting_fades).item())

    @cached_property
    def _sampled_length(self) -> int:
        """The intervals in a sampled fade. Shorter fades than the link's show the same edges."""
        affordable = FADE_COLUMNS // self._layout.streams
        return min(
            self._coherence,
            LONGEST_SAMPLED_FADE,
            max(affordable, 2 * self._spill, SHORTEST_SAMPLED_FADE),
        )

    @property
    def _spill(self) -> int:
        unfaded = self._layout.unfaded
        last_chip = unfaded.delays.max() + by_branch(unfaded).shape[-1] - 1
        return int(-(-last_chip // self._layout.chips))

    @cached_property
    def _arrivals(self) -> Array:
        """(fades, periods, samples, M), over the noise's root."""
        layout = self._layout
        piece_entries = self._spill * layout.samples * layout.streams
        # Many streams average out over fewer and shorter fades.
        intervals = self._yardstick.columns // layout.streams
        intervals = min(intervals, MOST_DENSE_ENTRIES // piece_entries)
        fades = min(intervals // self._sampled_length, MOST_FADES)
        # A power of two, so that they can be grouped into frames of several fades.
        fades = 2 ** max(fades.bit_length() - 1, 1) if layout.fades else 1
        snapshots = -(-fades * self._coherence // layout.timing.slot) if layout.fades else 1
        channel = draw_channel(layout, snapshots, np.random.default_rng(FRAME_SEED))
        parts = arrivals(channel.realisation, channel.signatures, layout.users)
        parts = parts.reshape(-1, *parts.shape[2:])[:fades] / np.sqrt(layout.noise)
        if not layout.fades:
            return np.asarray(parts)
        strongest = energy(parts, 2).sum(axis=1).max()
        return np.asarray(parts / np.sqrt(max(strongest / HIGHEST_SNR, 1)))

    @cached_property
    def _continuous(self) -> Array:
        """An edge changes the rate by a fixed amount, so its share falls as the fades grow."""
        if not self._layout.fades:
            return self._of_lasting_fades
        sampled = self._yardstick.of_stream(self._arrivals, self._sampled_length)
        if self._sampled_length == self._coherence:
            return sampled
        has_large_effect = _error(self._of_lasting_fades, sampled) > FELT_THROUGHOUT
        if has_large_effect and not self._yardstick.has_bounded_reach:
            return sampled
        at_the_edges = (sampled - self._of_lasting_fades) * self._sampled_length
        return np.asarray(self._of_lasting_fades + at_the_edges / self._coherence)

    @cached_property
    def _of_lasting_fades(self) -> Array:
        """The limit of long frames, if each fade went on for ever."""
        frame = self._layout.frame
        if self._layout.fades:
            frame = min(frame, max(self._sampled_length, self._spill + 1))
        while True:
            change = _error(self._within_a_fade(frame), self._within_a_fade(2 * frame))
            frame *= 2
            entries = 2 * frame * self._arrivals[:, 0].size
            if change <= SETTLED or 2 * frame > MOST_FREQUENCIES or entries > MOST_ENTRIES:
                return self._within_a_fade(frame)

    def _within_a_fade(self, frame: int) -> Array:
        """Such a frame falls apart into as many frequencies as it has intervals."""
        if frame not in self._in_one_fade:
            pieces = 1 + frame * self._arrivals[:, 0].size // MOST_ENTRIES
            by_fade = [
                self._yardstick.of_frames(at_frequencies(some, frame))
                for some in np.array_split(self._arrivals, min(pieces, len(self._arrivals)))
            ]
            self._in_one_fade[frame] = np.concatenate(by_fade, axis=1).mean(axis=1)
        return self._in_one_fade[frame]

    def _across_fades(self, frame: int) -> Array:
        """Wrapping changes a frame's rate by a fixed amount, which a shorter frame shows too."""
        layout, length = self._layout, self._sampled_length
        least_fades = max(self._spill // length + 1, 2)
        affordable_fades = MOST_OVERLAPPED_COLUMNS // (length * layout.streams)
        fades = max(min(frame // self._coherence, affordable_fades), least_fades)
        tried = fades * length
        affordable_frames = MOST_DENSE_ENTRIES // (tried**2 * layout.samples * layout.streams)
        frames = max(min(len(self._arrivals) // fades, affordable_frames), 2)

        used = self._arrivals[np.arange(frames * fades) % len(self._arrivals)]
        matrices = frame_matrix(used.reshape(frames, fades, *used.shape[1:]), tried)
        in_frames = self._yardstick.of_frames(matrices[:, None]).mean(axis=1) / tried
        # Against the stream of the very same fades, so that their luck cancels.
        by_wrapping = (in_frames - self._yardstick.of_stream(used, length)) * tried
        return np.asarray(self._continuous + by_wrapping / frame)


def _error(rates: Array, truth: Array) -> float:
    return float(np.max(np.abs(rates - truth) / np.maximum(truth, 1e-9)))

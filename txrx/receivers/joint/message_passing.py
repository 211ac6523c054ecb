"""The message-passing algorithm (MPA), for sparse sequences such as those of SCMA.

MAP sums over the hypotheses of a whole group of non-orthogonal streams. If only a few of them
occupy each sample, the sum-product algorithm needs only the hypotheses of each sample. It is exact
on a graph without cycles, once the messages have crossed it, and an approximation on any other.

txrx/numerics/factor_graph.py has the graph, and txrx/numerics/sum_product.py the algorithm.
"""

from typing import NamedTuple

import numpy as np

from design import checks
from design.checks import Array
from txrx.errors import notice
from txrx.modulation.alphabet import LEAST_PROBABILITY, Alphabet
from txrx.modulation.bitwise import log_weights_of
from txrx.numerics.factor_graph import FactorGraph, graphs_by_snapshot
from txrx.numerics.groups import groups_by_snapshot
from txrx.numerics.products import transform
from txrx.numerics.sum_product import TABLE_BYTES, WORK_BYTES, log_extrinsics
from txrx.receivers.interface import Detection, State
from txrx.receivers.joint.exact import DEFAULT_MAX_POINTS, add_posteriors, join_axes
from txrx.receivers.linear import RANK_TOLERANCE, Lmmse
from txrx.receivers.priors import priors_of
from txrx.receivers.sic.sic import discrete_alphabets

# The bit error rate of the usual SCMA codebook, for 6 users on 4 chips, has settled by then. More
# iterations only count the same evidence again round its cycles, and make the LLRs too sure.
DEFAULT_ITERATIONS = 8
# Joint hypotheses at one factor, and at all factors of a graph together. They bound the memory.
MOST_POINTS = 2**18
MOST_POINTS_IN_ALL = 2**22
MOST_BYTES = MOST_POINTS * WORK_BYTES + MOST_POINTS_IN_ALL * TABLE_BYTES


class _Part(NamedTuple):
    """A group of non-orthogonal columns, in the snapshots in which it has one and the same graph.

    Attributes:
        snapshots: Their indices.
        columns: (m,) the group's places in the channel matrix.
        alphabets: The alphabet of each.
        matrix: (snapshots, N, m).
        graph: That of the matrix.
        split: Whether the real and imaginary axes are two separate problems. They are if the
            matrix is real and every alphabet has two parts.
    """

    snapshots: Array
    columns: Array
    alphabets: list[Alphabet]
    matrix: Array
    graph: FactorGraph
    split: bool

    @property
    def hypothesis_bits(self) -> list[int]:
        """log2 of each factor's number of hypotheses, on one axis if the part is split."""
        bits = [alphabet.part_bits if self.split else alphabet.bits for alphabet in self.alphabets]
        return list(self.graph.hypothesis_bits(np.array(bits)).tolist())


class Mpa(Lmmse):
    """Sum-product message passing between samples and users' codewords, with a flooding schedule.

    A codeword is a user's streams that occupy the same samples in the same interval. A column that
    is orthogonal to all others keeps LMMSE's estimate, which is exact. See Hoshyar, Wathan and
    Tafazolli, "Novel low-density signature for synchronous CDMA systems over AWGN channel" (2008),
    and Nikopour and Baligh, "Sparse code multiple access" (2013).

    Args:
        iterations: How often every sample sends to its users.
        max_points: The most joint hypotheses that a sample may have.
    """

    needs_zeros = True
    can_trail_lmmse = True  # on short cycles, above all if a sample's sums coincide
    # It has no formula for its SINR, and must not inherit that of LMMSE.
    sinr = None  # type: ignore[assignment]

    def __init__(
        self, iterations: int = DEFAULT_ITERATIONS, max_points: int = DEFAULT_MAX_POINTS
    ) -> None:
        self.iterations = checks.count(iterations, "iterations")
        self.max_points = checks.count(max_points, "max_points")
        rule = f"at most {MOST_POINTS}"
        checks.require(self.max_points <= MOST_POINTS, "max_points", rule, max_points)

    def check(self, state: State) -> None:
        """Refuse Gaussian streams and too many hypotheses, and say if nothing is sparse."""
        parts = _find_parts(state)
        for part in parts:
            _check_hypotheses(part, self.max_points, "max_points")
        if parts and all(part.graph.factor_count == 1 for part in parts):
            notice(
                "receiver 'mpa' has no messages to pass here, as streams that interfere occupy "
                "the same samples. It then equals 'map'; it is meant for sparse sequences"
            )

    def prepare(self, state: State) -> None:
        """Prepare LMMSE, and find the graphs."""
        super().prepare(state)
        self._parts = _find_parts(state)

    def detect(self, chips: Array, state: State) -> Detection:
        """LMMSE's estimates, with log-posteriors for every column that is in a group."""
        detection = super().detect(chips, state)
        for part in self._parts:
            # If the sequences vary, a rare snapshot may have more than the one that was checked.
            _check_hypotheses(part, MOST_POINTS, "the limit for any fade")
            samples = _own_samples(part, chips, state)
            if part.split:
                real = self._log_posteriors(part, samples.real, state, axis=0)
                imaginary = self._log_posteriors(part, samples.imag, state, axis=1)
                by_column = [join_axes(axes) for axes in zip(real, imaginary, strict=True)]
            else:
                by_column = self._log_posteriors(part, samples, state, axis=None)
            for column, by_label in zip(part.columns.tolist(), by_column, strict=True):
                add_posteriors(detection, column, part.snapshots, by_label, state)
        return detection

    def _log_posteriors(
        self, part: _Part, samples: Array, state: State, axis: int | None
    ) -> list[Array]:
        """(snapshots, frames, points) for each column, on one axis if the part is split."""
        if part.split:
            points = [alphabet.levels for alphabet in part.alphabets]
            priors = [alphabet.prior for alphabet in part.alphabets]
        else:
            points = [alphabet.points for alphabet in part.alphabets]
            priors = [alphabet.probabilities for alphabet in part.alphabets]
        log_priors = [np.log(np.maximum(prior, LEAST_PROBABILITY)) for prior in priors]
        for index, llrs in enumerate(priors_of(state, part.snapshots, part.columns, axis)):
            log_priors[index] = log_priors[index] + log_weights_of(llrs)
        weight = 0.5 if state.baseband == "real" else 1
        # A single factor hears nothing new after the first iteration.
        iterations = self.iterations if part.graph.factor_count > 1 else 1

        by_column = log_extrinsics(
            part.graph, part.matrix, samples, weight / state.noise, points, log_priors, iterations
        )
        for values, log_prior in zip(by_column, log_priors, strict=True):
            values += log_prior.astype(values.dtype)
        return by_column


def _find_parts(state: State) -> list[_Part]:
    alphabets = discrete_alphabets(state)
    users = np.asarray(state.users)
    intervals = np.arange(len(users)) // (np.max(state.streams) + 1)
    owners = intervals * (users.max() + 1) + users  # a number for each user in each interval

    parts = []
    for snapshots, columns in groups_by_snapshot(state.matrix):
        matrix = state.matrix[snapshots][..., columns]
        members = [alphabets[column] for column in columns]
        split = all(alphabet.parts == 2 for alphabet in members) and not matrix.imag.any()
        for alike, graph in graphs_by_snapshot(matrix, owners[columns]):
            parts.append(_Part(snapshots[alike], columns, members, matrix[alike], graph, split))
    return parts


def _check_hypotheses(part: _Part, limit: int, limit_name: str) -> None:
    bits = part.hypothesis_bits
    if 2 ** max(bits) > limit:
        raise ValueError(
            f"the streams that occupy one sample have 2^{max(bits)} joint hypotheses, but "
            f"{limit_name} is {limit}. Use 'ep', sparse sequences, or a smaller constellation. "
            "Delays, taps and pulses put more streams on each sample"
        )
    in_all = sum(2**each for each in bits)
    if in_all > MOST_POINTS_IN_ALL:
        raise ValueError(
            f"the samples of a frame have {in_all} joint hypotheses in all, but the limit is "
            f"{MOST_POINTS_IN_ALL}. Use 'ep', sparser sequences, a smaller constellation, or a "
            "shorter `frame`"
        )


def _own_samples(part: _Part, chips: Array, state: State) -> Array:
    """The samples of a part's snapshots, without the signals of other groups.

    Those are orthogonal to the part's columns over all samples, but not within each factor, whose
    messages they would mislead. Projecting them out loses nothing.
    """
    samples = chips[part.snapshots]
    if part.graph.factor_count == 1 or len(part.columns) == len(state.modems):
        return samples
    others = np.delete(state.matrix[part.snapshots], part.columns, axis=2)
    if not others[:, part.graph.rows].any():
        return samples
    # The columns are scaled to unit norm, so that a weak one is not taken for rounding.
    norms = np.linalg.norm(others, axis=1, keepdims=True)
    others = others / np.where(norms > 0, norms, 1)
    projection = others @ np.linalg.pinv(others, rtol=RANK_TOLERANCE)
    return np.asarray(samples - transform(projection, samples))

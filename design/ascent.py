"""The joint rate as a function of the sequences, and its gradient ascent."""

from typing import NamedTuple

import numpy as np

from design.algebra import energy, hermitian
from design.checks import Array

MOST_STEPS, MOST_ROUNDS = 300, 12
ENOUGH_ROOM = 1e-4  # of the rate: what further codes could add, at most, when none is added


class Sequences(NamedTuple):
    """`matrix` (N, M) has the chips that each unit symbol sends; `users` (M,) is sorted."""

    matrix: Array
    users: Array

    def nudged(self, dtype: type, rng: np.random.Generator) -> "Sequences":
        """Symmetric designs are often saddle points."""
        draws = rng.standard_normal((2, *self.matrix.shape))
        nudge = draws[0] + 1j * draws[1] if dtype is complex else draws[0]
        sizes = np.sqrt(energy(self.matrix, 0) / len(self.matrix))
        return Sequences(self.matrix + 0.1 * sizes * nudge, self.users)

    def orthogonal(self, negligible: float) -> "Sequences":
        """The same covariances, from streams that are orthogonal within each user."""
        columns, users = [], []
        for user in np.unique(self.users):
            vectors, sizes, _ = np.linalg.svd(
                self.matrix[:, self.users == user], full_matrices=False
            )
            kept = sizes**2 > negligible * (sizes @ sizes)
            columns.append(
                vectors[:, kept] * sizes[kept] * np.linalg.norm(sizes) / np.linalg.norm(sizes[kept])
            )
            users += [user] * kept.sum()
        return Sequences(np.hstack(columns), np.array(users))


class Objective:
    """The mean over ω of ln det(I + A(ω)A(ω)ᴴ), on a grid of `points`.

    At each ω, a sequence is seen through the N chip frequencies that alias onto it, where the
    channel only scales it. Arrays are (points, branches, N, ·).
    """

    def __init__(
        self, taps: Array, lags: Array, powers: Array, gain: int, points: int, dtype: type
    ) -> None:
        self.powers, self.dtype, self._gain = powers, dtype, gain
        turns = (np.arange(gain) + (np.arange(points)[:, None] + 0.5) / points) / gain
        # With real chips and taps, the other half of the grid is this half's mirror image.
        turns = turns[: points // 2] if dtype is float and points % 2 == 0 else turns
        self._transform = np.exp(-2j * np.pi * turns[..., None] * np.arange(gain)) / np.sqrt(gain)
        lagged = np.exp(
            -2j * np.pi * turns[..., None, None] * (lags[:, None] + np.arange(taps.shape[2]))
        )
        self._responses = np.einsum("wikl,rkl->wrik", lagged, taps)

    def value(self, sequences: Sequences) -> float:
        return self.value_and_gradient(sequences)[0]

    def value_and_gradient(self, sequences: Sequences) -> tuple[float, Array]:
        responses, a, covariance = self._received(sequences)
        whitened = (np.linalg.inv(covariance) @ a).reshape(responses.shape)
        back = np.sum(responses.conj() * whitened, axis=1).reshape(-1, a.shape[2])
        gradient = 2 * hermitian(self._transform.reshape(-1, self._gain)) @ back / len(a)
        value = float(np.linalg.slogdet(covariance)[1].mean())
        return value, gradient if self.dtype is complex else gradient.real

    def room(self, sequences: Sequences) -> tuple[Array, Array]:
        """Each user's gain along the tangent if all its power went on its best sequence; those."""
        inverse = np.linalg.inv(self._received(sequences)[2])
        best: Array
        gains, best = (
            np.zeros(len(self.powers)),
            np.zeros((self._gain, len(self.powers)), self.dtype),
        )
        for user in np.flatnonzero(self.powers):
            path = self._responses[..., user, None] * self._transform[:, None]
            path = path.reshape(len(inverse), -1, self._gain)
            slope = np.mean(hermitian(path) @ inverse @ path, axis=0)
            slope = slope if self.dtype is complex else slope.real
            (*_, largest), vectors = np.linalg.eigh(slope)
            own = sequences.matrix[:, sequences.users == user]
            gains[user] = self._gain * self.powers[user] * largest - np.vdot(own, slope @ own).real
            best[:, user] = vectors[:, -1]
        return np.maximum(gains, 0), best

    def _received(self, sequences: Sequences) -> tuple[Array, Array, Array]:
        responses = self._responses[..., sequences.users]
        a = responses * (self._transform @ sequences.matrix)[:, None]
        a = a.reshape(len(a), -1, a.shape[-1])
        return responses, a, a @ hermitian(a) + np.eye(a.shape[1])


def climb(objective: Objective, start: Sequences, limits: Array) -> Sequences:
    """L-BFGS, then a further code for each user who has room and may, until none does."""
    found = _ascend(objective, start)
    for _ in range(MOST_ROUNDS):
        room, best = objective.room(found)
        codes = np.bincount(found.users, minlength=len(limits))
        growing = np.flatnonzero(
            (codes < limits) & (room > ENOUGH_ROOM * objective.value(found) / len(room))
        )
        if not len(growing):
            break
        added = (
            0.2 * best[:, growing] * np.sqrt(objective.powers[growing] * len(best) / codes[growing])
        )
        users = np.append(found.users, growing)
        order = np.argsort(users, kind="stable")
        grown = _ascend(
            objective, Sequences(np.hstack([found.matrix, added])[:, order], users[order])
        )
        gained, found = objective.value(grown) / objective.value(found) - 1, grown.orthogonal(1e-9)
        if gained < ENOUGH_ROOM / 100:
            break
    return found


def _ascend(objective: Objective, start: Sequences) -> Sequences:
    """Each user's sequences are scaled to its power, so the search itself is free."""
    from scipy.optimize import minimize

    users, shape = start.users, start.matrix.shape
    energies = (objective.powers * len(start.matrix))[users]

    def by_user(first: Array, second: Array) -> Array:
        return np.bincount(users, np.sum(first.conj() * second, axis=0).real)[users]

    def scaled(values: Array) -> tuple[Sequences, Array]:
        free: Array = values.view(objective.dtype).reshape(shape)
        scale = np.sqrt(energies / by_user(free, free))
        return Sequences(free * scale, users), scale

    def loss(values: Array) -> tuple[float, Array]:
        sequences, scale = scaled(values)
        value, gradient = objective.value_and_gradient(sequences)
        along = gradient - sequences.matrix * by_user(sequences.matrix, gradient) / energies
        return -value / size, np.ascontiguousarray(-along * scale / size).ravel().view(float)

    first = scaled(np.ascontiguousarray(start.matrix, objective.dtype).ravel().view(float))[0]
    size, gradient = objective.value_and_gradient(first)
    # Scaled by what each user contributes, strong and weak users converge alike.
    weights = np.sqrt(np.maximum(by_user(first.matrix, gradient) / size, 1e-12) / energies)
    values = np.ascontiguousarray(first.matrix * weights).ravel().view(float)
    options = {"maxiter": MOST_STEPS, "maxcor": 20, "ftol": 1e-14, "gtol": 1e-10}
    return scaled(minimize(loss, values, jac=True, method="L-BFGS-B", options=options).x)[0]

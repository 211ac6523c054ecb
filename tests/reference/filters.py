"""Textbook receivers for y = A x + w, with white noise w of unit variance."""

from itertools import product

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import logsumexp


def lmmse(matrix):
    adjoint = matrix.conj().T
    return np.linalg.solve(np.eye(len(adjoint)) + adjoint @ matrix, adjoint)


def decorrelator(matrix):
    """The pseudo-inverse for unit columns, so that it does not depend on the powers."""
    return np.linalg.pinv(matrix / np.linalg.norm(matrix, axis=0), rtol=1e-10)


def decision_feedback(matrix, turns):
    """Each column's LMMSE filter, up to a factor, once those of earlier `turns` are gone."""
    last_first = np.argsort(-turns)
    adjoint = matrix[:, last_first].conj().T
    lower = np.linalg.cholesky(np.eye(len(turns)) + adjoint @ adjoint.conj().T)
    return solve_triangular(lower, adjoint, lower=True)[np.argsort(last_first)]


def stage_by_stage(matrix, turns):
    """The same where several columns have one turn, as the symbols of a code block do."""
    weights = np.zeros(matrix.T.shape, matrix.dtype)
    for turn in np.unique(turns):
        is_left = turns >= turn
        weights[turns == turn] = lmmse(matrix[:, is_left])[turns[is_left] == turn]
    return weights


class Filter:
    """Unbiased estimates `weights` · y − `feedback` · x. Columns of earlier turns are cancelled."""

    def __init__(self, name, matrix, turns):
        if name == "matched":
            weights = matrix.conj().T
        elif name == "decorrelator":
            weights = decorrelator(matrix)
        elif len(set(turns)) == len(turns):
            weights = decision_feedback(matrix, turns)
        else:
            weights = stage_by_stage(matrix, turns)
        response = weights @ matrix
        gains = np.diag(response)[:, None]
        self.weights = weights / gains
        self.feedback = response / gains * (turns < turns[:, None])
        self.leaks = response / gains - self.feedback - np.eye(len(turns))
        self.variances = np.sum(np.abs(self.leaks) ** 2, axis=1)
        self.variances += np.sum(np.abs(self.weights) ** 2, axis=1)

    def in_phase_variances(self, is_real):
        """Twice the variance on the real axis, where the columns `is_real` send real symbols."""
        return self.variances + (self.leaks**2).real @ is_real


def joint_posteriors(matrix, received, constellations, axes):
    """ln P(all symbols | y), (T, P₁, …, P_M), by trying every combination."""
    symbols = np.array(list(product(*(each.points for each in constellations))))
    priors = np.array(list(product(*(each.prior for each in constellations))))
    arriving = symbols @ matrix.T
    distances = np.sum(np.abs(arriving) ** 2, axis=1) - 2 * (received.T @ arriving.conj().T).real
    metrics = np.log(priors).sum(axis=1) - distances * axes / 2
    metrics -= logsumexp(metrics, axis=1, keepdims=True)
    return metrics.reshape(-1, *(len(each.points) for each in constellations))


def joint_rates(matrix):
    """What each column adds to log2 det(I + AᴴA), given the columns before it."""
    gram = np.eye(matrix.shape[1]) + matrix.conj().T @ matrix
    return 2 * np.log2(np.diag(np.linalg.cholesky(gram)).real)


def lmmse_rates(matrix):
    """−log2 of each column's mean square error."""
    gram = np.eye(matrix.shape[1]) + matrix.conj().T @ matrix
    return -np.log2(np.diag(np.linalg.inv(gram)).real)

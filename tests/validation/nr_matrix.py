"""The parity checks of 5G NR from py3gpp's tables, which are independent of txrx's."""

from functools import cache

import numpy as np
from py3gpp.nrDLSCHInfo import getZarray

# py3gpp has no public way to its matrices.
from py3gpp.nrLDPCEncode import _lift_basegraph, _load_basegraph

MESSAGE_COLUMNS = {1: 22, 2: 10}
PARITY_COLUMNS = {1: 46, 2: 42}
UNSENT_COLUMNS = 2  # the first ones of the message
SET_OF_LIFTING = {int(z): index for index, sizes in enumerate(getZarray()) for z in sizes}

_shifts = cache(_load_basegraph)


def parity_checks(base_graph, z):
    """Sparse, with the rows in the standard's order."""
    return _lift_basegraph(_shifts(SET_OF_LIFTING[z], base_graph), z)


def sent_places(base_graph, z, k, n):
    """Where in a codeword the n sent bits lie. The k message bits are followed by fillers."""
    first_parity = MESSAGE_COLUMNS[base_graph] * z
    message = np.arange(UNSENT_COLUMNS * z, k)
    return np.concatenate([message, first_parity + np.arange(n - len(message))])

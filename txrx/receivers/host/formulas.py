"""What a receiver's own formula gives for the state that it was last prepared for."""

import numpy as np

from design.checks import Array
from txrx.errors import ReceiverError
from txrx.receivers import improper
from txrx.receivers.host.caller import Caller
from txrx.receivers.interface import State
from txrx.receivers.linear import lines_of


def analytic_sinrs(caller: Caller, state: State, snapshots: int) -> Array:
    """(snapshots in the state, columns). `snapshots` are those of the whole pass."""
    with caller.off_the_clock():
        sinrs = np.asarray(caller.call("sinr", state), float)
    columns = len(state.modems)
    shape = (snapshots, columns) if caller.traits.batched else (columns,)
    if sinrs.shape != shape or not 0 <= sinrs.min() <= sinrs.max() < np.inf:
        raise ReceiverError(
            f"receiver {caller.name!r}: sinr must be {shape} finite values from 0 up"
        )
    return sinrs.reshape(-1, columns)


def gaussian_rates(caller: Caller, state: State, snapshots: int) -> Array:
    """The same as nats per Gaussian symbol."""
    lines = lines_of(state)
    if caller.traits.built_in and lines.any():
        with caller.off_the_clock():
            return np.asarray(caller.call("gaussian_rates", state))
    # A plug-in's SINRs are taken to be those that its demapper meets.
    rates = improper.gaussian_rates(analytic_sinrs(caller, state, snapshots), lines)
    return rates if state.baseband == "complex" else rates / 2

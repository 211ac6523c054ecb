"""Rows become curves along an axis of numbers, or the axis is refused."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import txrx
from txrx.output.curves import split_into_curves

SCENARIO = {"system": {"gain": 2, "powers": [1, 1]}, "run": {"receivers": "lmmse", "symbols": 10}}


@pytest.mark.parametrize(
    ("more", "x", "value"),
    [
        ({"sweep": {"system.max_codes": [1, np.inf]}}, "system.max_codes", "inf"),
        ({"sweep": {"channel.delays": [[0, 0], [0, 1]]}}, "channel.delays", r"\[0"),
        ({"case": [{"name": "one"}, {"name": "two", "system": {"gain": 3}}]}, "case", "one"),
    ],
)
def test_an_axis_that_is_not_all_numbers_is_refused(more, x, value):
    results = txrx.run(SCENARIO | more)
    for plot in (txrx.plot_rates, txrx.plot_gaps, txrx.plot_errors):
        with pytest.raises(ValueError, match=f"finite numbers, but '{x}' has the value '?{value}"):
            plot(results, Figure().add_subplot(), x=x)
    assert len(split_into_curves(results, None)[1]) == 2

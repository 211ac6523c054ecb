"""`check_receiver` says in plain words what is wrong with a receiver."""

import numpy as np
import pytest
from helpers import as_llrs, detect, unbiased

from txrx import Receiver, check_receiver


@pytest.mark.parametrize(
    ("receiver", "message"),
    [
        (Receiver(as_llrs, scale=-1), "wrong sign"),
        (Receiver(as_llrs, scale=50), "llrs are overconfident"),
        (Receiver(unbiased, trust=100), "variances are overconfident"),
        (lambda chips, state: {"llrs": as_llrs(chips, state)["llrs"] < 0}, "hard bits"),
        (lambda chips, state: detect(chips - chips.mean(axis=0), state), "size of the batch"),
        (lambda chips, state: detect(chips, state).T, "shape"),
        (lambda chips, state: detect(chips, state) + np.nan, "NaN"),
    ],
)
def test_check_receiver_says_what_is_wrong(receiver, message):
    with pytest.raises(AssertionError, match=message):
        check_receiver(receiver)

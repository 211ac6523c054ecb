"""Channel settings that cannot be are refused with the cause."""

import pytest
from helpers import TWO_EQUAL

from channel import Channel
from txrx import Link, simulate


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "ricean"}, "model.*ricean"),
        ({"coherence": 0}, "coherence.*0"),
        ({"delays": [0, 8]}, "delays.*8"),
        ({"delays": [0, 1, 2]}, "2 users.*3 values"),
        ({"taps": [0, 0]}, "taps"),
        ({"delays": [0, 1], "frame": 1}, "frame.*1"),
    ],
)
def test_bad_channels(options, message):
    with pytest.raises(ValueError, match=message):
        Channel(**options).mean(2, 8)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"delays": [0, 0.5]}, "whole chips unless there is a roll_off"),
        ({"profile": "ped-c"}, "profile must be one of"),
        ({"profile": "ped-a"}, "needs chip_rate"),
        ({"profile": "ped-a", "chip_rate": 1e6, "model": "awgn"}, "needs model 'rayleigh'"),
        ({"profile": "tdl-a", "chip_rate": 1e6}, "needs delay_spread"),
        ({"model": "nakagami", "antennas": 2, "antenna_correlation": 0.5}, "needs Gaussian fades"),
        ({"profile": "veh-b", "chip_rate": 1e12}, "lower chip_rate"),
        ({"profile": "veh-b", "chip_rate": 1e9}, "frame.* at most"),
        ({"model": "rayleigh", "antennas": 1024, "roll_off": 0.01, "frame": 500}, "at most"),
    ],
)
def test_channels_that_cannot_be_are_refused_before_any_work(options, message):
    with pytest.raises(ValueError, match=message):
        simulate(Link(TWO_EQUAL, channel=Channel(**options)))

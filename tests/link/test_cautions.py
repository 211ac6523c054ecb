"""Settings that have no effect, or are likely slips, get a notice."""

import pytest
from helpers import ONE, ONE_UNLIMITED, SMALL, notices_are_errors

import txrx
from channel import Channel
from txrx import Coding, Link, Receiver, simulate
from txrx.errors import Notice


@notices_are_errors
@pytest.mark.parametrize(
    ("channel", "said"),
    [
        (Channel(profile="veh-a", chip_rate=3.84), "all paths of 'veh-a' fall on one chip"),
        (Channel(profile="tdl-a", chip_rate=1e6, delay_spread=1e-9), "delay_spread in s"),
        (Channel(taps=[0, -9.7, -19.2]), "these look like dB"),
    ],
)
def test_likely_slips_of_units_get_a_notice(channel, said):
    with pytest.warns(Notice, match=said):
        Link(ONE, channel=channel)


@pytest.mark.parametrize(
    ("settings", "name"),
    [
        ({"sweep.channel.k_factor": [1, 3]}, "k_factor"),
        ({"channel.model": "rayleigh", "channel.k_factor": 3}, "k_factor"),
        ({"channel.m_factor": 3}, "m_factor"),
        ({"channel.coherence": 3}, "coherence"),
        ({"channel.frame": 8}, "frame"),
        (
            {"channel.model": "rayleigh", "channel.feedback_correlation": 0.9},
            "feedback_correlation",
        ),
        ({"run.outage_rate": 1}, "outage_rate"),
        ({"run.llr": "max-log"}, "max-log"),
        ({"system.access": "tdma", "design.split": "equal"}, "design.split"),
        (
            {"design.sequences": "walsh", "system.max_codes": 1, "design.basis": "dct"},
            "design.basis",
        ),
        ({"design.chips": "bits"}, "design.chips"),
        ({"run.receivers": [{"use": "lmmse", "rates": "sic"}]}, "rates option"),
    ],
)
def test_settings_without_effect_get_a_notice(settings, name):
    with pytest.warns(Notice, match=f"{name}.* has no effect"):
        txrx.run(SMALL, overrides=settings)


@pytest.mark.parametrize(
    ("coding", "receiver", "name"),
    [
        (Coding(rate=0.5, target_bler=0.1), "lmmse", "target_bler"),
        (Coding(shaping=True), "lmmse", "shaping"),
        (Coding("convolutional", block_length=64, iterations=5), "lmmse", "iterations"),
        (Coding(), Receiver("sic", decisions="hard"), "decisions"),
        (None, Receiver("sic", failed="interference"), "failed"),
    ],
)
def test_coding_settings_without_effect_get_a_notice(coding, receiver, name):
    with pytest.warns(Notice, match=f"{name} has no effect"):
        simulate(Link(ONE_UNLIMITED, "qpsk", coding=coding), receiver, symbols=10)


@pytest.mark.filterwarnings("error")
def test_settings_in_use_get_none():
    channel = Channel("rician", 128, 3, feedback_correlation=0.99)
    simulate(
        Link(ONE_UNLIMITED, "auto", channel=channel, coding=Coding(adapt_rates=True)), symbols=10
    )

"""A link with some of its settings changed, in every combination."""

import pytest
from helpers import ONE, TWO_ORTHOGONAL, notices_are_errors

import design
from channel import Channel
from txrx import Coding, Link, simulate


def test_a_sweep_runs_the_links_that_a_loop_would(results):
    row = results.where(coherence=10, snr_db=5, receiver="sic")[0]
    alone = simulate(
        Link(TWO_ORTHOGONAL, "qpsk", snr_db=5, channel=Channel("rayleigh", 10)), "sic", symbols=500
    )
    assert row.point == {"coherence": 10, "snr_db": 5}
    assert (row.information, row.bit_errors) == (alone[0].information, alone[0].bit_errors)


def test_sweeps_reach_the_coding_and_label_objects():
    link = Link(TWO_ORTHOGONAL, "qpsk", coding=Coding(rate=0.5, block_symbols=100))
    links = link.sweep(
        design={"cdma": TWO_ORTHOGONAL, "tdma": design.tdma([3, 1], 2, 1)}, rate=[0.4, 0.8]
    )
    found = simulate(links, symbols=100)
    assert list(found["design"]) == ["cdma", "cdma", "tdma", "tdma"]
    assert [row.streams[0].code_rate for row in found] == pytest.approx([0.4, 0.8] * 2)


def test_curves_with_the_same_labels_stay_apart():
    links = [
        each
        for name in ("qpsk", "16qam")
        for each in Link(TWO_ORTHOGONAL, name).sweep(snr_db=[0, 5])
    ]
    assert list(simulate(links, symbols=10)["link"]) == [0, 0, 1, 1]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"snr": [1]}, "got 'snr'"),
        ({"snr_db": 3}, "snr_db must be a list"),
        ({"modulation": "qpsk"}, "modulation must be a list"),
        ({"snr_db": [1], "noise": [1]}, "only one of"),
        ({"channel": ["awgn"], "antennas": [2]}, "not both"),
    ],
)
def test_bad_sweeps(values, message):
    with pytest.raises(ValueError, match=message):
        Link(TWO_ORTHOGONAL).sweep(**values)


@notices_are_errors
def test_a_sweep_can_give_a_channel_its_profile():
    (swept,) = Link(ONE).sweep(profile=["ped-a"], chip_rate=[7.68e6])
    direct = Link(ONE, channel=Channel(profile="ped-a", chip_rate=7.68e6))
    assert (
        simulate(swept, symbols=400)[0].information == simulate(direct, symbols=400)[0].information
    )

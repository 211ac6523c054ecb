"""Places where features meet, and numbers once looked plausible and were wrong."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_measured, assert_rate, detect, rayleigh
from pytest import approx

import design
import txrx
from channel import Channel
from txrx import Coding, Link, Receiver, simulate
from txrx.errors import Notice
from txrx.receivers.sic.sic import Sic

ONE = design.optimal([1], 1, 1)


def test_outage_is_of_one_fade_or_not_given():
    def row(coherence, receiver):
        channel = rayleigh(coherence, delays=[1])
        link = Link(design.optimal([1], 2, 2), snr_db=10, channel=channel, outage_rate=2)
        return simulate(link, receiver)[0]

    assert_rate(row(8, "sic-ideal"), "outage", 0.259)
    assert_rate(row(1, "lmmse"), "outage", 0.259)
    with pytest.warns(UserWarning, match="'sic-ideal' has no outage here"):
        assert row(1, "sic-ideal").outage is None


@pytest.mark.parametrize("coded", [False, True])
def test_the_gaps_error_is_its_scatter(five, coded):
    link, symbols = Link(five, snr_db=18, channel=rayleigh(100)), 5000
    if coded:
        coding = Coding(rate=0.5, block_symbols=128)
        link, symbols = Link(ONE, "qpsk", snr_db=20, channel=rayleigh(128), coding=coding), 6400
    rows = [simulate(link, "sic-ideal", symbols=symbols, seed=seed)[0] for seed in range(100)]
    scatter = np.std([row.gap_db for row in rows], ddof=1)
    # The scatter of 100 values is itself known to 7%.
    assert np.mean([row.gap_db_se for row in rows]) == approx(scatter, rel=4 * 0.07)


def covered(rows, field, truth):
    return np.mean([row[f"{field}_low"] <= truth <= row[f"{field}_high"] for row in rows])


def test_intervals_in_fading_cover_the_truth():
    """A short form of benchmarks/interval_coverage.py."""
    coding = Coding(block_symbols=64, target_bler=0.1)
    link = Link(
        design.optimal([4, 1], 1, 1), "auto", snr_db=15, channel=rayleigh(64), coding=coding
    )
    truth = simulate(link, ["lmmse", "sic"], symbols=64 * 20_000, seed=1000)[1]
    rows = [simulate(link, ["lmmse", "sic"], symbols=64 * 100, seed=seed)[1] for seed in range(120)]
    for field in ("goodput", "gap_db", "outage", "information_diff", "goodput_diff", "bler_diff"):
        # 95% less three standard errors of a share of 120.
        assert covered(rows, field, truth[field]) >= 0.89, field
        width = np.mean([row[f"{field}_high"] - row[f"{field}_low"] for row in rows])
        assert width < 1.5 * 2 * 1.96 * np.std([row[field] for row in rows]), field


def test_no_interval_of_error_rates_has_width_0():
    link = Link(ONE, "qpsk", snr_db=30, coding=Coding(rate=0.5, block_symbols=100))
    row = simulate(link, ["lmmse", "sic"], symbols=10_000)[1]
    for field in ("ber_diff", "bler_diff", "goodput_diff"):
        assert row[f"{field}_low"] < row[field] == 0 < row[f"{field}_high"]


def test_capacity_is_a_bound_under_multipath():
    link = Link(design.optimal([1], 8, 1), snr_db=-20, channel=Channel(taps=[1, 1, 1]))
    row = simulate(link)[0]
    gains = np.abs(np.fft.fft([1, 1, 1], 4096)) ** 2 / 3
    floors = np.sort(1 / np.maximum(gains, 1e-9))
    level = np.min((4096 * 0.01 + np.cumsum(floors)) / np.arange(1, 4097))
    assert row.capacity == approx(np.mean(np.log2(np.maximum(level / floors, 1))) / 2, rel=2e-3)
    assert row.sum_rate < row.information < row.capacity
    assert simulate(Link(ONE, channel=rayleigh(8, taps=[1, 1])), symbols=80)[0].capacity is None


def test_the_frame_is_chosen_by_accuracy():
    def link(snr_db, frame=None):
        return Link(
            ONE, snr_db=snr_db, baseband="complex", channel=Channel(taps=[1, 1], frame=frame)
        )

    for snr_db, rate in ((30, 5.48), (50, 8.80)):
        row = simulate(link(snr_db), symbols=20_000)[0]
        assert row.theory == approx(rate, rel=0.005)
        assert_measured(row, "information", row.theory)
    with pytest.warns(Notice, match=r"frame of 32 intervals puts rates about 1[23]\.\d% off"):
        link(30, frame=32)


def test_map_takes_each_fades_own_groups(five):
    link = Link(five, "16qam", snr_db=20, channel=rayleigh(50), adapt=True, measure_channel=False)
    lmmse, best = simulate(link, ["lmmse", "map"], symbols=1000)
    assert best.information_diff_low > 0 and best.ber < lmmse.ber


def test_users_add_up_when_one_is_clipped():
    def liar(chips, state):
        gain = np.diag(detect(state.matrix.T, state)).real
        return detect(chips, state) / gain, (1 / gain - 1) * [1, 1e-3]

    row = simulate(Link(design.optimal([1, 1], 2, 1), snr_db=10), liar, symbols=5000)[0]
    assert row.users[1].information == 0 and row.information == row.users[0].information
    assert_measured(row.users[0], "information", np.log2(11) / 4)
    weak = simulate(Link(design.optimal([1] * 64, 64, 1), snr_db=-50), symbols=5000)[0]
    assert sum(user.information for user in weak.users) == approx(weak.information)
    assert_measured(weak, "information", weak.theory)


def test_polar_codes_are_built_for_their_rate():
    link = Link(ONE, "bpsk", ebn0_db=2.5, coding=Coding("polar", rate=0.25, block_length=1024))
    assert simulate(link, symbols=30 * 1024)[0].block_errors == 0


def test_the_turbo_code_is_the_usual_one():
    code = txrx.commpy_code("turbo", 3 * 8, crc=False)
    # (1 + D + D³)/(1 + D² + D³), as in 3GPP TS 36.212.
    assert list(code.encode(np.eye(8, dtype=int)[0])[8:16]) == [1, 1, 1, 1, 0, 0, 1, 0]


def test_changed_helpers_are_compiled_again(tmp_path):
    for package in ("txrx", "design", "channel"):
        source = Path(txrx.__file__).parents[1] / package
        shutil.copytree(source, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__"))
    code = "import txrx, numpy as np; print(txrx.Modem('bpsk').llrs(np.float32([3]), 1)[0])"

    def llr():
        return abs(float(subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)))

    assert llr() == approx(6, rel=1e-4)
    simd = tmp_path / "txrx" / "numerics" / "simd.py"
    simd.write_text(
        simd.read_text("utf-8").replace("floats(0.6931471805599453)", "floats(0.5)"), "utf-8"
    )
    assert llr() < 5


def test_one_small_failure_does_not_shrink_the_error_of_the_goodput(five):
    """The next block to fail could be a large one."""

    class SpoilsOneBlock(Sic):
        def detect(self, chips, state):
            found = super().detect(chips, state)
            if not spoilt:
                found.decoded[7].ok[0] = False
                spoilt.append(True)
            return found

    link, spoilt = Link(five, "auto", coding=Coding(target_bler=1e-4)), []
    clean, one = simulate(link, ["sic", Receiver(SpoilsOneBlock, rates="sic")], symbols=40_960)
    assert (clean.block_errors, one.block_errors) == (0, 1)
    assert one.goodput_se >= 0.9 * clean.goodput_se and one.goodput_low < clean.goodput_low

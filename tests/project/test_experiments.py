"""Each experiment's quick run, held to closed forms, reference values and orderings.

`check_NAME` gets the numbers of experiments/NAME.py. A quick run has few code blocks, so one that
fails moves a goodput a long way: claims that it is high enough are made of its upper limit.
"""

import csv
import re
import runpy
import sys
from itertools import product
from typing import NamedTuple

import matplotlib
import numpy as np
import pytest
from helpers import FIVE, ROOT, imports
from pytest import approx
from scipy.special import ndtr

matplotlib.use("Agg")
FOLDER = ROOT / "experiments"
EXPERIMENTS = sorted(path for path in FOLDER.glob("*.py") if path.stem != "common")

# The five users of Yun and Cho on 8 chips. Rates are at noise 1, in real baseband.
POWERS = np.array(FIVE)
DIMENSIONS = np.array([2, 2, 2, 1.4, 0.6])
STREAM_POWERS = np.array([15, 15, 7.5, 7.5, 5, 5, 5, 2, 3])
FDMA_POINT = np.array([0.864858, 0.741342, 0.669694, 0.468786, 0.200908])
SUM_RATE = 2.945588073
CAPACITY = 3.022197060
LMMSE_RATE = 2.734727634
SNR_DB = 10 * np.log10(POWERS.sum())
RAYLEIGH_SUM_RATE = 5.34  # the mean maximum, in complex baseband

# Of a 95% interval, to five standard errors. Some 200 points are checked, many with errors
# estimated from 40 samples, so that at four one seed in thirty would fail by chance.
STRETCH = 2.5


class Series(NamedTuple):
    """`low` and `high` are the ends of the 95% intervals, or `y` where there are none."""

    x: np.ndarray
    y: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def at(self, xs):
        return np.interp(xs, self.x, self.y)


class Numbers:
    """An experiment's CSV file."""

    def __init__(self, path):
        with path.open(encoding="utf-8") as file:
            self.lines = list(csv.DictReader(file))

    def __call__(self, name, panel=""):
        """The series of that name in the one panel whose title starts so."""
        lines = [x for x in self.lines if x["series"] == name and x["panel"].startswith(panel)]
        lines = [x for x in lines if x["panel"] == panel] or lines
        assert len({line["panel"] for line in lines}) == 1, (name, panel)
        y, below, above = (
            np.array([float(line[key] or 0) for line in lines])
            for key in ("y", "below_95", "above_95")
        )
        assert np.isfinite([y, below, above]).all()
        x = np.array([line["x"] for line in lines])
        is_named = x[0][0].isalpha()
        return Series(x if is_named else x.astype(float), y, y - below, y + above)


def maximum_sum_rate(snr_db):
    """Of the five users, in complex baseband."""
    noise = POWERS.sum() / 10 ** (np.asarray(snr_db)[..., None] / 10)
    return np.sum(DIMENSIONS / 8 * np.log2(1 + 8 * POWERS / (noise * DIMENSIONS)), axis=-1)


def assert_meets(measured, truth, widest, slack=0.0):
    """Within the stretched intervals, which must themselves be no wider than stated."""
    assert np.all(measured.high - measured.low <= widest)
    least = measured.y - STRETCH * (measured.y - measured.low) - slack
    most = measured.y + STRETCH * (measured.high - measured.y) + slack
    assert np.all((least <= truth) & (truth <= most)), (measured, truth)


def assert_not_above(lower, upper):
    """The first series does not exceed the second by more than their intervals together."""
    assert np.all(lower.low <= upper.high + 1e-9), (lower, upper)


def assert_decodes(goodput, theory, share):
    """Under the theory, and not far under."""
    assert np.all(goodput.y < theory), (goodput, theory)
    assert np.all(goodput.high > share * theory), (goodput, theory)


def check_theory(series):
    assert series("dimensions").y == approx(DIMENSIONS)
    streams = series("stream powers")
    assert streams.y == approx(STREAM_POWERS)
    assert np.bincount(streams.x.astype(int), streams.y) == approx(POWERS)


def check_fig1_allocation_steps(series):
    widths = {step: series("bandwidth by user", f"({step})").y for step in "abcde"}
    for step, width in widths.items():
        assert width * series("power density by user", f"({step})").y == approx(POWERS)
    assert widths["a"] == approx(POWERS / 65 / 2)
    assert widths["b"] == approx([1 / 8, *widths["a"][1:]])
    assert widths["c"] == approx([1 / 8, *(3 / 8 * POWERS[1:] / 35)])
    assert widths["d"] == approx([1 / 8, 1 / 8, *widths["c"][2:]])
    assert widths["e"] == approx(DIMENSIONS / 16)


def check_fig2_rates_by_class(series):
    classes = [[1, 1, 1, 1, 1], [1, 1, 0, 0, 0], [0, 0, 1, 0, 0], [0, 0, 0, 1, 1]]
    for name, rates in {"no limit": CAPACITY * POWERS / 65, "2 codes each": FDMA_POINT}.items():
        assert series(name).y == approx(classes @ rates, abs=1e-5)
        assert_meets(series(f"{name}, measured (time-shared ideal SIC)"), classes @ rates, 0.05)


def check_fig3_rate_against_codes(series):
    rates = {
        40: [1.612977, 2.913806, 4.097036, 4.323729, 4.323729],
        80: [3.225955, *[4.822829] * 4],
        160: [5.322379] * 5,
    }
    for users, rate in rates.items():
        assert series(f"K = {users}, maximum sum rate").y == approx(rate)
        assert series(f"K = {users}, capacity").y == approx(np.log2(1 + 10 * users) / 2)
        assert_meets(series(f"K = {users}, measured"), rate, 0.08)


def check_fig4_code_counts(series):
    limits = np.arange(1, 6)
    for users in (40, 80, 160):
        dimensions = np.minimum(limits, 128 / users)
        counts = {
            "equal: all": users * limits,
            "equal: orthogonal": users * limits * (dimensions == limits),
            "fewest: all": users * np.ceil(dimensions),
            "fewest: orthogonal": users * np.floor(dimensions),
        }
        for name, count in counts.items():
            assert list(series(f"split {name}", f"K = {users},").y) == list(count)


def check_fig5_efficiency_against_load(series):
    for codes in (1, 2, 4):
        optimal, random = (series(f"{name}, n̄ = {codes}") for name in ("optimal", "random"))
        assert optimal.y == approx(2.954535 * np.minimum(codes * optimal.x, 1))
        assert random.at(np.array([0.625, 1, 2]) / codes) == approx([1.614923, 2.224841, 2.675558])
        assert np.all(random.y < optimal.y)
        measured = series(f"measured optimal, n̄ = {codes}")
        assert_meets(measured, optimal.at(measured.x), 0.15)
        # One draw of the sequences is within a few bits in N chips of the large-system rate.
        measured = series(f"measured random, n̄ = {codes}")
        assert_meets(measured, random.at(measured.x), 0.15, slack=3 / 128)


def check_fig6_efficiency_against_ebn0(series):
    best = series("optimal, n̄ ≥ 2")
    assert (4**best.y - 1) / (2 * best.y) == approx(10 ** (best.x / 10))
    assert series("optimal, n̄ = 1").y == approx(0.625 * best.y)
    assert series("random, n̄ = 1").at(10) == approx(1.614923)
    randoms = [f"random, n̄ = {codes}" for codes in (1, 2, 4, 8, 16, 32)]
    rising = [*(series(name).y for name in randoms), best.y]
    assert np.all(np.diff(rising, axis=0) > 0)
    for name in ("optimal, n̄ = 1", "optimal, n̄ ≥ 2", *randoms):
        measured = series(f"measured {name}")
        assert_meets(measured, series(name).at(measured.x), 0.2, slack=3 / 64 * (name in randoms))


def check_fig7_rayleigh(series):
    unlimited = series("no code limit").y
    assert unlimited == approx(5.89988, abs=1e-4)
    assert series("random, n̄ = 1").at(1) == approx(3.74613, abs=1e-4)
    # The mean of 2,000 draws has a standard error of 0.01 or less.
    assert series("optimal, n̄ = 1").at(1) == approx(4.914, abs=0.04)
    assert series("optimal, n̄ = 2").at(1) == approx(5.803, abs=0.04)
    for codes in (1, 2, 4):
        optimal, random = (series(f"{name}, n̄ = {codes}") for name in ("optimal", "random"))
        assert np.all(random.y < optimal.y) and np.all(optimal.y < unlimited + 0.04)
        assert np.all(np.diff([optimal.y, random.y]) > 0)
        # Two fades give no usable interval. The rate of one scatters by up to 0.17 bit/chip.
        measured = series(f"measured optimal, n̄ = {codes}")
        assert measured.y == approx(optimal.at(measured.x), abs=4 * 0.17 / np.sqrt(2))


def check_equivalence(series):
    best = series("maximum sum rate")
    assert best.y == approx(maximum_sum_rate(best.x))
    assert series("MAC capacity").y == approx(np.log2(1 + 10 ** (best.x / 10)))
    for access in ("CDMA", "FDMA", "TDMA"):
        measured = series(access, "measured and analytic")
        assert_meets(measured, best.y, 0.04)
        assert series(access, "measured less").y == approx(100 * (measured.y / best.y - 1))


def check_delays(series):
    best = series("synchronous maximum", "sic-ideal")
    assert best.y == approx(maximum_sum_rate(best.x) / 2)
    assert series("delay-aware, analytic", "sic-ideal").y == approx(best.y)
    for name in ("delay-aware", "delay-blind", "random"):
        joint, linear = (series(f"{name}, analytic", panel).y for panel in ("sic-ideal", "lmmse"))
        assert np.all(linear < joint)
        assert name == "delay-aware" or np.all(joint < 0.95 * best.y)
        assert_meets(series(f"{name}, measured", "sic-ideal"), joint, 0.15)
        assert_meets(series(f"{name}, measured", "lmmse"), linear, 0.15)


def check_capacity_region(series):
    total = np.log2(21)
    first, second = np.array([total - np.log2(6), np.log2(6)]), np.array([4, total - 4])
    edge = series("capacity region")
    assert np.array([edge.x, edge.y]).T[1:3] == approx(np.array([first, second]))
    fdma = series("FDMA region")
    assert np.max(fdma.x + fdma.y) == approx(total, abs=1e-4)
    targets = {
        "SIC, user 0 first": first,
        "SIC, user 1 first": second,
        "time sharing": 0.75 * first + 0.25 * second,
        "rate splitting": (first + second) / 2,
        "FDMA": total * np.array([0.75, 0.25]),
    }
    for name, target in targets.items():
        point = series(name)
        assert point.x < 4 and point.y < np.log2(6) and point.x + point.y < total
        # Time is shared in whole blocks, so a user may get a little more than its target.
        shortfall = target - [point.x[0], point.y[0]]
        assert np.all((shortfall > -0.1) & (shortfall < 0.15 + 0.2 * target)), (name, shortfall)


def check_gap(series):
    best = maximum_sum_rate(10)
    assert series("maximum sum rate (analytic)").y == approx(best)
    assert_meets(series("Gaussian streams, ideal SIC", "five users"), best, 0.05)
    assert_meets(series("Gaussian streams, ideal SIC", "the same"), 0, 0.15)
    most_db = {
        "shaped QAM + long LDPC, SIC": 0.55,
        "shaped QAM + 5G LDPC, SIC": 1.7,
        "uniform QAM + 5G LDPC, SIC": 2.3,
        "uniform QAM + 5G LDPC, LMMSE": 2.8,
    }
    better = series("maximum sum rate (analytic)")
    for name, most in most_db.items():
        goodput, gap = series(name, "five users"), series(name, "the same")
        assert maximum_sum_rate(10 - gap.y) == approx(goodput.y, rel=1e-3)
        assert gap.y > 0 and gap.low < most
        assert goodput.y < better.high
        better = goodput


def check_block_length(series):
    limit = series("finite-length limit")
    # The back-off falls as 1/√length, and the log term slows that a little.
    assert np.all(limit.y > 0) and limit.y[2:] / limit.y[:-2] == approx(0.53, abs=0.04)
    for code, most_db in {"ldpc": 2.7, "long-ldpc": 1.0}.items():
        gap = series(f"{code}, shaped")
        assert np.all(gap.y > limit.at(gap.x)) and np.all(gap.low < most_db)


def check_budget(series):
    for code, most_db in {"ldpc": 1.7, "long-ldpc": 0.55}.items():
        panel = f"shaped {code},"
        bits, decibels = series("bits", panel), series("db", panel)
        (title,) = {line["panel"] for line in series.lines if line["panel"].startswith(panel)}
        gap_db = float(re.search(r"gap (\S+) dB", title)[1])
        goodput = 2 * CAPACITY - bits.y.sum()
        assert goodput == approx(maximum_sum_rate(SNR_DB - gap_db), abs=0.003)
        assert bits.y[0] == approx(2 * (CAPACITY - SUM_RATE))
        assert decibels.y[1:].sum() == approx(gap_db, abs=0.006)
        assert bits.y.min() > -0.02
        failed_db = sum(db for step, db in zip(*decibels[:2], strict=True) if "fail" in step)
        assert 0 < gap_db - failed_db < most_db


def check_practicality(series):
    best = maximum_sum_rate(10)
    for family, split in product(["optimal", "random"], ["fewest", "equal"]):
        panel = f"{family} sequences, split {split}"
        assert series("maximum sum rate", panel).y == approx(best)
        joint, linear = (series(f"{name} theory", panel).y for name in ("sic", "lmmse"))
        assert joint == approx(best) if family == "optimal" else joint < 0.95 * best
        assert linear < joint
        for receiver, theory in {"sic": joint, "lmmse": linear}.items():
            shaped, uniform = (series(f"{receiver}, {way}", panel) for way in ("shaped", "uniform"))
            assert_decodes(shaped, theory, 0.8)
            assert_decodes(uniform, theory, 0.75)
            assert uniform.y < shaped.high


def matched_filter_ber(snr_db):
    """QPSK on the five users' streams: seven are orthogonal, and the last two share a sequence."""
    *alone, weak, strong = np.sqrt(8 * STREAM_POWERS[:, None] / 65 * 10 ** (snr_db / 10))
    # One of the two is wrong whenever their bits differ, and either may be when they agree.
    shared = 0.5 + ndtr(-strong - weak)
    return (ndtr(-np.array(alone)).sum(axis=0) + shared) / 9


def check_receivers(series):
    errors = series("matched", "errors: optimal, fewest")
    assert_meets(errors, matched_filter_ber(errors.x), 0.03)
    for name, streams in {"optimal, fewest": 9, "optimal, equal": 10, "random, equal": 10}.items():
        panel = f"information: {name}"
        best = series("maximum sum rate (Gaussian)", panel)
        assert best.y == approx(maximum_sum_rate(best.x))
        assert np.all(series("LMMSE theory (Gaussian)", panel).y < best.y)
        channel = series("channel's information (QPSK)", panel)
        assert np.all(channel.low <= np.minimum(best.y, 2 * streams / 8) + 1e-6)
        assert_not_above(series("sic-ideal", panel), channel)
        assert_not_above(series("map", panel), channel)
        fewest_errors = series("map", f"errors: {name}")
        for receiver in ("matched", "decorrelator", "lmmse", "sic", "pic", "ep"):
            assert_not_above(series(receiver, panel), series("map", panel))
            # Points with no error are not drawn.
            errors = series(receiver, f"errors: {name}")
            assert np.all(fewest_errors.low[:5] <= errors.high[:5])
        for receiver in ("matched", "decorrelator"):
            assert_not_above(series(receiver, panel), series("lmmse", panel))
    # On random sequences, which all interfere, the better receivers are far better at high SNR.
    last = [series(name, "information: random").y[-1] for name in ("matched", "lmmse", "map")]
    assert np.all(np.diff(last) > 0.2)


def check_sequences(series):
    names = ["packed", "even", "tuned", "random", "MUSA", "SCMA"]
    errors = {name: series(name, "AWGN: uncoded, 6 users") for name in names}
    # At 4 dB, where AFF3CT's message passing has 7.13e-2 and exact detection a little less.
    assert errors["SCMA"].low < 7.13e-2 and errors["SCMA"].high > 5.5e-2
    assert errors["tuned"].high < errors["random"].low
    assert (
        series("packed", "AWGN: uncoded at").low
        > 0.1
        > 0.01
        > series("SCMA", "AWGN: uncoded at").high
    )
    alone = (1 - np.sqrt(10 / 11)) / 2  # one QPSK user in Rayleigh fading, at 10 dB
    for name in names:
        faded = series(name, "Rayleigh: uncoded at")
        assert faded.high > alone and faded.low < 2 * alone
        for channel in ("AWGN", "Rayleigh"):
            assert_decodes(series(name, f"{channel}: chosen"), np.log2(11), 0.4)
            assert series(name, f"{channel}: rate 1/2").y < 1.5
    for channel in ("AWGN", "Rayleigh"):
        even, random = (series(name, f"{channel}: chosen") for name in ("even", "random"))
        assert even.high > random.y + 0.1
        assert series("even", f"{channel}: rate 1/2").high > 1.4


def check_robustness(series):
    for panel in ("power-control error", "wrong delays"):
        best, joint, linear = (
            series(name, panel).y for name in ("maximum sum rate", "sic theory", "lmmse theory")
        )
        assert [best[0], joint[0], linear[0]] == approx([2 * SUM_RATE] * 2 + [2 * LMMSE_RATE])
        assert np.all(joint[1:] < best[1:]) and np.all(best < 2 * CAPACITY)
        assert np.all(linear < joint)
        for receiver, theory in {"sic": joint, "lmmse": linear}.items():
            goodput = series(f"{receiver} goodput", panel).y
            assert np.all((0.7 * theory < goodput) & (goodput < theory))
    assert series("maximum sum rate", "wrong delays").y == approx(2 * SUM_RATE)
    best = series("maximum sum rate", "estimated").y[0]
    assert best == approx(RAYLEIGH_SUM_RATE, abs=0.2)  # four standard errors of 256 fades
    joint, linear = (series(f"{name} theory", "estimated").y[0] for name in ("sic", "lmmse"))
    assert linear < joint < best
    for receiver, theory in {"sic": joint, "lmmse": linear}.items():
        goodput = series(f"{receiver} goodput", "estimated")
        assert_decodes(goodput, theory * (1 - goodput.x / 32), 0.55)
        assert np.all(goodput.y[1:] < goodput.high[0])


def check_adaptation(series):
    # With a chip for each user, the rate is that of Fig. 7 at load 1. This is from 80 draws.
    best = series("maximum sum rate, n̄ = 1").y
    assert best == approx(4.914, abs=0.3)
    decoded = series("decoded, n̄ = 1")
    assert decoded.low < best and decoded.high > 0.7 * best
    best = series("mean maximum sum rate", "five users").y[0]
    assert best == approx(RAYLEIGH_SUM_RATE, abs=0.05)
    fixed = series("nothing adapts", "five users")
    assert fixed.high > 0.4 * best
    for way in ("rates adapt", "design adapts, and rates if blocks fit"):
        informed, outdated = (series(way, panel) for panel in ("five users", "five users, coh"))
        assert informed.low < best and informed.high > 0.8 * best
        assert fixed.y < informed.low
        assert 0 < outdated.y < informed.low


def check_radio(series):
    flat, redesigned = "flat-channel design", "redesigned for the channel"
    assert series("flat-channel maximum", "timing").y == approx(2 * SUM_RATE)
    rates = {name: series(f"{name}, analytic", "timing").y for name in (flat, redesigned)}
    # Neither can beat the capacity of the whole band that a roll-off of 0.22 takes.
    assert 0.9 * 2 * SUM_RATE < rates[flat] < rates[redesigned] < 1.22 * np.log2(1 + 65 / 1.22)
    for name, rate in rates.items():
        assert_meets(series(name, "timing"), rate, 0.2)
    assert 0.6 < series(flat, "Pedestrian").y < series(redesigned, "Pedestrian").y < 1.4

    for family in ("optimal", "random"):
        names = [f"{family}, 1 antenna", f"{family}, 2 antennas"]
        one, two = (series(f"{name}, analytic").y for name in names)
        # Fading lowers the mean rate. A second antenna adds to it, and less than doubles it.
        assert one < maximum_sum_rate(10) and 1.2 * one < two < 2 * one
        for name, rate in zip(names, (one, two), strict=True):
            assert_meets(series(name), rate, 0.3)
    assert series("random, 1 antenna").high < series("optimal, 1 antenna").low

    for system in ("CDMA, fewest", "CDMA, equal", "FDMA", "TDMA"):
        assert series(system).y == approx(2 * FDMA_POINT, abs=1e-5)
    # A TDMA user's peaks are those of its bursts, raised by its silence between them.
    bursts_db = series("TDMA").x - 10 * np.log10(8 / DIMENSIONS)
    assert np.all((bursts_db > 2.5) & (bursts_db < 7))
    assert np.all(series("FDMA").x < series("TDMA").x)


def check_turbo(series):
    first, second, last = (series(f"iteration {number}") for number in (1, 2, 5))
    assert_meets(first, 0.058, 0.02)
    assert last.y < second.low / 5 and second.high < first.low / 3
    assert_not_above(series("one user alone"), last)
    assert series("decoder").y[[0, -1]] == approx([0, 1], abs=0.02)
    assert np.all(np.diff(series("detector").y) > -0.01)
    # Repetition alone cannot beat one uncoded user, whose BER at 4 dB this is.
    uncoded = ndtr(-np.sqrt(2 * 10**0.4))
    assert series("IDMA, repetition alone").high > uncoded
    assert series("optimal sequences (even), code").y < uncoded / 5


CHECKS = {
    name.removeprefix("check_"): check
    for name, check in list(globals().items())
    if name.startswith("check_")
}


def test_every_experiment_has_a_check():
    assert sorted(CHECKS) == [script.stem for script in EXPERIMENTS]


@pytest.mark.slow
@pytest.mark.parametrize("script", EXPERIMENTS, ids=lambda script: script.stem)
def test_experiment(script, tmp_path, monkeypatch):
    check = CHECKS[script.stem]
    assert not [name for name in imports(script) if re.match(r"(txrx|design|channel)\.", name)]
    monkeypatch.setattr(sys, "argv", [str(script), "--quick", "--out", str(tmp_path)])
    monkeypatch.syspath_prepend(script.parent)
    monkeypatch.delitem(sys.modules, "common", raising=False)
    runpy.run_path(str(script))
    matplotlib.pyplot.close("all")
    assert (tmp_path / f"{script.stem}.png").stat().st_size > 10_000
    check(Numbers(tmp_path / f"{script.stem}.csv"))

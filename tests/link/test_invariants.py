"""Random combinations of every feature, held to what must be true of any link."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import (
    assert_agree,
    assert_budget_adds_up,
    detect,
    notices_are_ignored,
    pick,
    slow_except,
)
from pytest import approx

import design
from channel import Channel
from txrx import Coding, Link, Receiver, simulate
from txrx.adaptation import steady_rates

pytestmark = notices_are_ignored

SYMBOLS = 4096
COUNTS = ("bit_errors", "bits", "blocks")
COMPUTED = ("theory", "sequence_rate", "sum_rate", "capacity")
UNITS = {"fdma": "subcarriers", "tdma": "slots"}


@pytest.fixture(autouse=True)
def quick_rate_choice(monkeypatch):
    """The invariants hold for any rates, and a full sample of large frames takes most of a run."""
    monkeypatch.setattr(steady_rates, "LEAST_SLOTS", 32)
    monkeypatch.setattr(steady_rates, "ENTRIES_FOR_A_MEAN", 2**19)
    monkeypatch.setattr(steady_rates, "ENTRIES_FOR_DEEP_FADES", 2**21)


def random_case(seed, users=None):
    """A function from powers and delays to a link, those two, and a receiver."""
    rng = np.random.default_rng(seed)
    users, gain = users or pick(rng, 2, 3), pick(rng, 2, 4)
    access = pick(rng, "optimal", "optimal", "fdma", "tdma", "gaussian")
    split, limit = pick(rng, "fewest", "equal"), pick(rng, 1, 2)
    model = pick(rng, "awgn", "rayleigh", "rician", "nakagami")
    fades, memory = model != "awgn", pick(rng, "none", "none", "delays", "taps")
    channel = Channel(
        model,
        pick(rng, 8, 128) if fades else 100,
        taps=[1, 0.4] if memory == "taps" else None,
        antennas=pick(rng, 1, 1, 2),
        roll_off=pick(rng, None, None, None, 0.5),
    )
    modulation = pick(rng, "gaussian", "qpsk", "16qam", "8psk", "auto", "auto")
    coding = None
    if modulation == "auto":
        follows = fades and channel.coherence == 128 and pick(rng, False, True)
        coding = Coding(block_symbols=128, adapt_rates=follows)
    elif modulation != "gaussian" and pick(rng, False, True):
        coding = Coding(rate=0.4, block_symbols=128)
    long_enough = channel.coherence == 128 or channel.roll_off is None
    adapt = fades and long_enough and access != "gaussian" and pick(rng, False, True)
    names = ["lmmse", "matched", "sic-ideal", detect, *["sic"] * 2 * (modulation != "gaussian")]
    receiver = Receiver(pick(rng, *names), pilots=pick(rng, 0, 0, 2) * fades)
    noise = 10 ** rng.uniform(-1.5, 0.5)

    def link(powers, delays, scale=1.0):
        powers = scale * powers
        if access == "optimal":
            built = design.optimal(powers, gain, limit, split=split)
        elif access == "gaussian":
            built = design.from_family(access, powers, gain, limit, rng=np.random.default_rng(seed))
        else:
            built = getattr(design, access)(powers, gain, limit, **{UNITS[access]: 4})
        options = {"coding": coding, "adapt": adapt, "baseband": "complex", "noise": scale * noise}
        return Link(built, modulation, channel=replace(channel, delays=delays), **options)

    delays = rng.integers(0, gain, users) if memory == "delays" else np.zeros(users, int)
    return link, rng.uniform(0.3, 3, users), delays, receiver


def run(link, receiver):
    return simulate(link, receiver, symbols=SYMBOLS)[0]


def error_of(row, field):
    """Only a value that is computed may lack a standard error."""
    error = row[f"{field}_se"]
    if error is None:
        assert field in COMPUTED, field
        return 0.0
    return error


def assert_not_above(row, lower, upper):
    if row[lower] is not None and row[upper] is not None:
        error = np.hypot(error_of(row, lower), error_of(row, upper))
        assert row[lower] <= row[upper] + 4 * error + 1e-6, (lower, upper)


def assert_parts_add_up(parts, total, field):
    values = [part[field] for part in parts]
    if total is None:
        assert values == [None] * len(parts), field
        return
    if field in COUNTS:
        # A stream that was never on has nothing to count.
        values = [part[field] for part in parts if part.ber is not None]
    assert sum(values) == approx(total, abs=1e-9), field


def assert_has_its_fields(row, link, receiver):
    """A relation between two values says nothing if one of them has gone missing."""
    is_gaussian, is_coded = link.modulation == "gaussian", link.coding is not None
    for field in ("sum_rate", "sequence_rate", "information"):
        assert row[field] is not None, field
    assert (row.bit_information is None) == is_gaussian
    assert (row.goodput is not None) == is_coded
    # Where no rate can meet the target, streams stay silent, and there are no errors to count.
    is_silent = row.modulation == "auto" and row.information == row.goodput == 0
    assert (row.ber is None) == (is_gaussian or is_silent)
    assert (row.bler is not None) == (is_coded and not is_silent)
    has_theory = not (receiver.name.startswith("detect") or receiver.pilots)
    assert (row.theory is not None) == has_theory


@pytest.mark.parametrize("seed", slow_except(range(60), fast=[0, 1, 2, 5, 8]))
def test_rates_are_ordered_add_up_and_scale(seed):
    make, powers, delays, receiver = random_case(seed)
    link = make(powers, delays)
    row = run(link, receiver)
    assert_has_its_fields(row, link, receiver)
    ladder = ["goodput", "bit_information", "information", "channel_information", "sequence_rate"]
    for at, lower in enumerate(ladder):
        for upper in ladder[at + 1 :]:
            assert_not_above(row, lower, upper)
    assert_not_above(row, "theory", "sequence_rate")
    assert_not_above(row, "sequence_rate", "capacity")
    if row.sum_rate_is_maximum:
        assert_not_above(row, "sequence_rate", "sum_rate")
        assert row.sum_rate <= row.capacity * (1 + 1e-6)
    for field in ("theory", "information", "bit_information", "goodput", *COUNTS):
        for parts in (row.users, row.streams):
            assert_parts_add_up(parts, row[field], field)
    assert sum(user.fdma_rate for user in row.users) == approx(row.sum_rate)
    if row.budget:
        assert_budget_adds_up(row)
    scaled = run(make(powers, delays, scale=2.0**-20), receiver)
    for field in ("sum_rate", "capacity", "theory", "information", "goodput", "ber", "gap_db"):
        same = None if row[field] is None else approx(row[field], rel=1e-3, abs=1e-6)
        assert scaled[field] == same, field


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 125))
def test_users_can_be_permuted(seed):
    rng = np.random.default_rng(seed)
    make, powers, delays, receiver = random_case(seed)
    link, turn = make(powers, delays), np.roll(np.arange(len(powers)), 1)
    # The same sequences go with each user, so that only the numbering changes.
    built = link.design
    moved = design.from_sequences(
        built.sequences,
        built.powers,
        np.argsort(turn)[built.users],
        np.ceil(built.allocation.max_codes * built.gain / built.allocation.gain)[turn],
        chips="on-off",
    )
    gains_db = rng.uniform(-3, 3, len(powers))
    link = replace(link, adapt=False, channel=replace(link.channel, gains_db=gains_db))
    channel = replace(link.channel, delays=delays[turn], gains_db=gains_db[turn])
    row, other = run(link, receiver), run(replace(link, design=moved, channel=channel), receiver)
    for place, user in enumerate(turn):
        own, same = row.users[user], other.users[place]
        if own.theory is not None and not link.coding:
            error = 4 * np.hypot(error_of(own, "theory"), error_of(same, "theory"))
            assert same.theory == approx(own.theory, abs=error + 1e-9)
        if own.information_se and row.modulation != "auto":
            assert_agree(own, same, "information")
    assert_agree(row, other, "goodput" if link.coding else "information")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(200, 220))
def test_a_lone_user_does_not_depend_on_its_gain_or_delay(seed):
    make, powers, _, receiver = random_case(seed, users=1)
    link = make(powers, np.zeros(1, int))

    def at(gain, delay):
        channel = replace(link.channel, delays=[delay], taps=None)
        alone = replace(link, design=design.optimal(powers, gain, 1), channel=channel)
        row = run(replace(alone, noise=link.noise * gain), receiver)
        rates = [name for name in row if name.startswith(("information", "goodput"))]
        return row | {name: gain * row[name] for name in rates if row[name] is not None}

    plain = at(1, 0)
    for other in (at(8, 0), at(4, 3)):
        own, same = plain["streams"][0], other["streams"][0]
        if (own.modulation, own.payload_bits) != (same.modulation, same.payload_bits):
            # With pilots, rates rest on sampled estimation errors, which can tip them by a step.
            assert receiver.pilots and abs(own.payload_bits - same.payload_bits) <= 8
            continue
        for field in ("information", "goodput", "ber"):
            if plain[field] is not None:
                assert_agree(plain, other, field)

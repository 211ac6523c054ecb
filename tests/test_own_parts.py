"""Channels, constellations, codes and design rules: the built-in ones' contracts, and a user's."""

import numpy as np
import pytest
from helpers import DELAYS, FIVE, assert_agree, assert_measured, assert_rate, detect
from pytest import approx
from scipy import sparse, stats
from scipy.io import savemat

import design
import txrx
from channel import Channel
from channel.model import MODELS
from txrx import Coding, Link, Modem, Receiver, simulate
from txrx.coding.foreign import COMMPY_CODES
from txrx.coding.settings import FAMILIES, family_of
from txrx.modulation.alphabet import Evidence
from txrx.modulation.constellations import NAMES, named
from txrx.receivers.catalogue import BUILT_IN

ONE, TWO = design.optimal([1], 1), design.optimal([4, 1], 1, 1)
HAMMING = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
PARTS = """
import numpy as np
import design

def draw(fades, users, rng):
    return rng.rayleigh(0.5**0.5, (fades, users)) * np.exp(2j * np.pi * rng.random((fades, users)))

def rule(powers):
    return design.optimal(powers, 8, 2)
"""


def name_of(model):
    return model if isinstance(model, str) else f"own-{model.__name__}"


def rayleigh(fades, users, rng):
    return rng.rayleigh(0.5**0.5, (fades, users))


class Rays:
    def draw(self, fades, users, rng):
        return rng.normal(0, 0.125**0.5, (fades, 2, users, 4)).view(complex)


@pytest.mark.parametrize("model", [*MODELS, rayleigh, Rays], ids=name_of)
def test_channel_contract(model, five, rng):
    """Unit mean power, the same draws from the same seed, and a matrix that tells the truth."""
    channel = Channel(model, 1, delays=DELAYS, gains_db=[0, -3, 0, 0, 6])
    gains = channel.draw(5, 8, 2000, rng).power_gains.reshape(-1, 5) / [1, 0.5012, 1, 1, 3.981]
    assert gains.mean(0) == approx(np.ones(5), abs=1e-3 + 4 * gains.std() / len(gains) ** 0.5)
    drawn, again = (channel.draw(5, 8, 1, np.random.default_rng(3)) for _ in range(2))
    assert np.array_equal(drawn.taps, again.taps)
    symbols = rng.standard_normal((1, drawn.frame, 9))
    chips = sum(
        drawn.propagate(user, symbols[..., five.users == user] @ five.matrix.T[five.users == user])
        for user in range(5)
    )
    assert chips.ravel() == approx(drawn.matrix(five.matrix[None], five.users)[0] @ symbols.ravel())
    for row in simulate(Link(five, channel=channel), ["lmmse", "sic-ideal"], symbols=2000):
        assert_measured(row, "information", row.theory)


@pytest.mark.parametrize("name", NAMES)
def test_constellation_contract(name, rng):
    """Distinct points of unit power whose neighbours differ in few bits, there and back."""
    modem = Modem(name)
    points, bits = modem.points, rng.integers(0, 2, 50 * modem.bits)
    assert (np.mean(np.abs(points) ** 2), np.mean(points)) == approx((1, 0))
    assert np.array_equal(modem.llrs(modem.modulate(bits), 1e-5) < 0, bits)
    assert modem.nearest(points) == approx(points)
    some = np.arange(min(len(points), 256))
    distances = np.abs(points[some, None] - points) + 9 * np.eye(len(some), len(points))
    own, near = np.nonzero(distances < 1.01 * distances.min(axis=1, keepdims=True))
    assert distances.min() > 0.02 and np.bitwise_count(own ^ near).mean() < 1.35
    assert Modem(points).points == approx(points)


@pytest.mark.parametrize(("name", "energy"), [("8qam", 3 + 3**0.5), ("32qam", 20), ("128qam", 82)])
def test_cross_qam_has_the_textbook_energy(name, energy):
    points = Modem(name).points
    closest = np.sort(np.abs(points[:, None] - points).ravel())[len(points)]
    assert 4 / closest**2 == approx(energy)


@pytest.mark.parametrize("crc", [True, False])
@pytest.mark.parametrize("code", [*FAMILIES, *COMMPY_CODES, HAMMING], ids=lambda c: str(c)[:12])
def test_code_contract(code, crc, rng):
    """Messages come back from clean symbols, are labelled alike again, and silence fails."""
    sizes = {"ldpc": {"rate": 0.5, "block_length": 500}, "long-ldpc": {"rate": 0.5}}
    sizes |= {name: {"block_length": 128} for name in COMMPY_CODES}
    family, qam = family_of(Coding(code, crc=crc, **sizes.get(str(code), {}))), named("16qam")
    coder = family.fixed_coder(qam, 1, True).scrambled(3)
    assert (coder.k / (4 * coder.span) > coder.rate - 0.08) or crc
    messages = rng.integers(0, 2, (2, coder.k), np.uint8)
    labels = coder.encode(messages)
    blocks = coder.decode(Evidence(qam, qam.map(labels, float), np.array(0.01)), labels=True)
    assert blocks.ok.all() and np.array_equal(blocks.messages, messages)
    assert np.array_equal(blocks.labels, labels)
    assert not coder.decode(Evidence(qam, given_llrs=np.zeros((2, labels.size)))).ok.any()


@pytest.mark.parametrize("make", [design.optimal, design.fdma, design.tdma])
def test_design_rule_contract(make, rng):
    """Each built-in redesign passes the checks on a user's rule, with the same result."""
    built = make([3, 2, 1], 4, 2)
    links = [
        Link(built, channel=Channel("rayleigh", 20), adapt=adapt)
        for adapt in (True, built.redesign)
    ]
    built_in, own = simulate(links, symbols=600)
    for first, second in zip([built_in, *built_in.streams], [own, *own.streams], strict=True):
        for field in ("theory", "information", "sinr_db"):
            assert second[field] == pytest.approx(first[field], rel=1e-5)


@pytest.mark.parametrize("workers", [1, 2])
def test_own_rayleigh_and_16qam_agree_with_the_built_in_ones(five, workers, tmp_path):
    (tmp_path / "parts.py").write_text(PARTS)
    # Turned by a right angle, the grid is no longer labelled axis by axis.
    points = 3j * Modem("16qam").points
    own, built_in = (
        simulate(
            Link(five, modulation, channel=Channel(model, 4), measure_channel=False),
            symbols=40_000,
            workers=workers,
        )[0]
        for modulation, model in ((points, f"{tmp_path}/parts.py:draw"), ("16qam", "rayleigh"))
    )
    for field in ("information", "bit_information", "sum_rate", "ber", "ser"):
        assert_agree(own, built_in, field)


def test_the_smallest_channel_gives_the_textbook_ber():
    row = simulate(Link(ONE, "bpsk", ebn0_db=10, channel=Channel(rayleigh, 1)))[0]
    assert_rate(row, "ber", 2.327e-2)


@pytest.mark.parametrize("m_factor", [0.5, 3])
def test_nakagami_powers_have_a_gamma_law(m_factor, rng):
    powers = Channel("nakagami", m_factor=m_factor).draw(2, 1, 9000, rng).power_gains.ravel()
    assert stats.kstest(powers, stats.gamma(m_factor, scale=1 / m_factor).cdf).pvalue > 1e-3


def test_gains_are_taken_as_given_and_the_design_does_not_know():
    row = simulate(Link(TWO, channel=Channel(gains_db=[0, -10 * np.log10(4)])), "sic-ideal")[0]
    assert row.snr_db == approx(10 * np.log10(5))
    assert_measured(row, "information", np.log2(1 + 4.25) / 2)
    assert row.sum_rate == approx(np.log2(1 + 4.25) / 2)


@pytest.mark.parametrize("name", ["h.npy", "h.npz", "h.mat", "both.mat:h", "h.csv"])
def test_measured_taps_are_drawn_as_they_are(name, tmp_path):
    records = np.array([[3j, 0], [0.5, 2]])
    np.save(tmp_path / "h.npy", records)
    np.savez(tmp_path / "h.npz", measured=records)
    savemat(tmp_path / "h.mat", {"h": records})
    savemat(tmp_path / "both.mat", {"h": records, "fc": 2.4e9})
    np.savetxt(tmp_path / "h.csv", records, delimiter=",")
    link = Link(TWO, channel=Channel(f"{tmp_path}/{name}", 1))
    row = simulate(link, "sic-ideal", symbols=20_000)[0]
    assert_measured(row, "information", np.mean(np.log2([1 + 36, 1 + 1 + 4])))


@pytest.mark.parametrize("model", ["rayleigh", rayleigh, Rays], ids=name_of)
def test_pilots_and_codes_work_with_any_channel(model):
    link = Link(
        TWO, "auto", snr_db=15, channel=Channel(model, 32), coding=Coding(block_symbols=2048)
    )
    known, estimated = simulate(link, ["sic", Receiver("sic", pilots=4)], symbols=20_480)
    assert 0.6 * known.goodput < estimated.goodput < known.goodput < known.sequence_rate
    assert estimated.bler_low < 0.01


def test_symbol_error_rate():
    axis = 1.5 * stats.norm.sf(np.sqrt(10**1.2 / 5))
    for receiver in ("lmmse", "map", detect):
        row = simulate(Link(ONE, "16qam", snr_db=12), receiver)[0]
        assert_rate(row, "ser", 1 - (1 - axis) ** 2)
    assert_rate(simulate(Link(ONE, "8psk"), lambda chips, state: 0 * chips)[0], "ser", 7 / 8)


@pytest.mark.parametrize("coded", [False, True])
@pytest.mark.parametrize("name", ["32apsk", "shaped"])
def test_own_constellations_run_with_every_receiver(name, coded):
    shaped = Modem([-3, -1, 3, 1], probabilities=[0.15, 0.35, 0.15, 0.35])
    coding = Coding(rate=0.75, block_symbols=1024) if coded else None
    names = [each for each in BUILT_IN if ("time" not in each if coded else each != "idd")]
    built = design.from_sequences([[1, 1], [1, -0.6]], [1, 1])
    link = Link(built, shaped if name == "shaped" else name, snr_db=35, coding=coding)
    for row in simulate(
        link, [n for n in names if "time" not in n and n != "matched"], symbols=2048
    ):
        assert row.ber == 0 and (row.information or row.goodput) > 0.5
        assert row.streams[0].entropy == approx(1.8813 if name == "shaped" else 5, abs=1e-3)


@pytest.mark.parametrize("name", ["8qam", "32qam", "128qam", "16apsk", "32apsk"])
def test_rates_chosen_for_other_constellations_meet_the_target(name):
    link = Link(ONE, name, snr_db=2.5 * Modem(name).bits, coding=Coding(block_symbols=512))
    row = simulate(link, symbols=200_000)[0]
    assert row.bler_low < 0.01 and row.bler < 0.02 and row.gap_db < 3.5


@pytest.mark.parametrize(
    "text",
    [
        "real,imag\n1,0\n0,1\n0,-1\n-1,0",
        "label;I;Q\n11;-2;0\n00;2;0\n01;0;2\n10;0;-2",
        ",real,imag,label,probability\n0,0,1,1,0.25\n1,1,0,0,0.25\n2,0,-1,2,0.25\n3,-1,0,3,0.25",
        "1+0i\n0+1i\n0-1i\n-1+0i",
        "# real imag\n1 0\n0 1\n0 -1\n-1 0",
    ],
)
def test_points_from_files(text, tmp_path):
    (tmp_path / "points.csv").write_text(text)
    assert Modem(tmp_path / "points.csv").points == approx([1, 1j, -1j, -1])


@pytest.mark.parametrize("form", [np.array, sparse.csr_array, sparse.coo_matrix, "h.npz", "h.txt"])
def test_a_parity_check_matrix_is_a_code(form, tmp_path):
    sparse.save_npz(tmp_path / "h.npz", sparse.csr_array(HAMMING))
    np.savetxt(tmp_path / "h.txt", HAMMING, "%d")
    code = tmp_path / form if isinstance(form, str) else form(HAMMING)
    row = simulate(Link(ONE, "bpsk", snr_db=20, coding=Coding(code)), symbols=700)[0]
    assert (row.goodput, row.bler) == approx((4 / 7, 0))


def test_without_the_crc_ebn0_is_that_of_published_curves():
    coding = Coding(rate=0.5, block_length=200, crc=False)
    row = simulate(Link(ONE, "bpsk", ebn0_db=6, coding=coding), symbols=2000)[0]
    assert (row.snr_db, row.goodput, row.streams[0].payload_bits) == approx((6, 0.5, 100))


def test_parts_travel_from_a_scenario_and_enter_the_hash(tmp_path):
    def run(parts, points, **more):
        (tmp_path / "parts.py").write_text(parts)
        (tmp_path / "points.csv").write_text("real\n" + points)
        return txrx.run(tmp_path / "s.toml", out=tmp_path / "out", **more)[0]

    (tmp_path / "s.toml").write_text(
        f'system = {{gain = 8, powers = {FIVE}, max_codes = 2}}\ndesign.adapt = "parts.py:rule"\n'
        'channel.model = "parts.py:draw"\ntransmitter.modulation = "points.csv"\n'
        'run = {symbols = 3000, receivers = "lmmse", measure_channel = false}'
    )
    first = run(PARTS, "-3\n-1\n3\n1", workers=2)
    assert first.sequence_rate == approx(first.sum_rate)
    assert run(PARTS, "-3\n-1\n1\n3").ber > first.ber
    assert run(PARTS.replace("0.5**0.5", "0.1"), "-3\n-1\n3\n1").sum_rate < first.sum_rate / 2
    assert run(PARTS.replace("(powers,", "(powers / 2,"), "-3\n-1\n3\n1").theory < first.theory


def test_cancels_makes_a_group_share_its_target():
    class Marked(BUILT_IN["lmmse"]):
        cancels = True

    link = Link(design.optimal([1] * 9, 8, 1), "auto", snr_db=12, coding=Coding(block_symbols=512))
    plain, marked = simulate(link, ["lmmse", Marked], symbols=512)
    assert marked.streams[0].payload_bits < plain.streams[0].payload_bits


class Broken:
    k, n = 20, 40

    def encode(self, bits):
        return np.tile(bits, 2)

    def decode(self, llrs):
        raise KeyError("oops")


def fading(model):
    return {"channel": Channel(model)}


def ruled(rule):
    return {"channel": Channel("rayleigh"), "adapt": rule}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (fading(lambda fades, users, rng: np.ones(users)), r"model '<lambda>'.*shape \(2,\)"),
        (fading(lambda f, u, rng: np.full((f, u), np.nan)), "model '<lambda>'.*NaN"),
        (fading(lambda f, u, rng: 1 / 0), r"(?s)model '<lambda>' raised.*own_parts.*ZeroDiv"),
        (fading(np.ones((9, 3))), "measured taps.*2 users"),
        (fading("nowhere.py:draw"), "nowhere.py: cannot be read"),
        (ruled(lambda powers: powers), "design rule '<lambda>' must return a design"),
        (ruled(lambda powers: design.optimal(powers, 2)), "rule '<lambda>'.*on 1 chips"),
        (ruled(lambda powers: design.optimal(2 * powers, 1, 1)), "power from design rule"),
        (
            ruled(lambda powers: design.optimal(powers * np.nan, 1)),
            "(?s)rule '<lambda>' raised.*nan",
        ),
        ({"coding": Coding(Broken)}, r"(?s)code 'Broken' raised in decode.*KeyError"),
        ({"coding": Coding(2 * HAMMING)}, "entries must be 0 or 1"),
        ({"modulation": [1, 2, 3]}, "2, 4, 8, … points"),
        ({"modulation": [1, np.nan]}, "points must be finite"),
        (
            {"modulation": Modem([-1, 1], probabilities=[0.2, 0.8]), "coding": Coding(rate=0.9)},
            "cannot be coded",
        ),
    ],
)
def test_faulty_parts_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        simulate(Link(TWO, **{"modulation": "qpsk"} | options), symbols=200)

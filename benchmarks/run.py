"""Times txrx and its yardsticks in turn on one core, checks that they agree, and prints ratios."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from detectors import compiled_detectors, ep, pic
from plug_ins import bare_estimates
from polar_code import polar
from timing import agree, ask_peer, keep_to_one_core, noisy_words, once, report, seconds
from trellis_codes import convolutional, turbo

import design
import txrx
from channel import Channel, white_noise
from txrx.numerics.fast_product import Product
from txrx.numerics.products import like, multiply

ROOT, BASELINE, ROUNDS = Path(__file__).resolve().parents[1], "8dbb554", 3


def case(name, tree=ROOT):
    command = [sys.executable, ROOT / "benchmarks/cases.py", name]
    return json.loads(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(tree)}))


def in_turn(*timings):
    """The fastest of each over several rounds, since a machine's own speed wanders."""
    rounds = [[timing() for timing in timings] for _ in range(ROUNDS)]
    return [max(own, key=lambda each: each["speed"]) for own in zip(*rounds, strict=True)]


def floor_speed(matrix, rng):
    """Symbols a second for NumPy to spread, add noise and filter, with real products."""
    matrix = matrix.astype(np.float32)

    def floor(symbols):
        chips = matrix @ symbols
        chips += rng.standard_normal(chips.shape, np.float32)
        return matrix.T @ chips

    batches = [np.ones((matrix.shape[1], 2 * rows), np.float32) for rows in (256, 1024, 4096)]
    return max(each.size / 2 / seconds(partial(floor, each), 50) for each in batches)


def uncoded(peer, rng):
    matrix = design.optimal([10] * 160, 128, 1).matrix
    timed = in_turn(
        lambda: {"speed": floor_speed(matrix, rng) / 160},
        partial(case, "large"),
        partial(case, "large, unmeasured"),
    )
    floor, usual, unmeasured = (160 * each["speed"] for each in timed)
    detail = f"{usual / 1e6:.1f} M symbols/s; floor {floor / 1e6:.1f} M"
    report("160 streams, defaults", usual / floor, "the NumPy floor", detail, at_least=0.7)
    detail = f"{unmeasured / 1e6:.1f} M"
    report("The same, measure_channel=False", unmeasured / floor, "the floor", detail, at_least=1)
    if peer:
        theirs = ask_peer(peer, "link", matrix=matrix, noise=1.0)
        agree("BER", timed[1]["ber"], theirs["ber"], 0.01 * theirs["ber"])
        eager, compiled = theirs["eager"], theirs["compiled"]
        detail = f"Sionna {eager / 1e6:.2f} M eager, {compiled / 1e6:.2f} M compiled"
        report("160 streams, defaults", usual / max(eager, compiled), "Sionna", detail)


def fading(peer, rng):
    names = ("awgn", "fast", "fast, sic", "fast, adapt")
    timed = dict(zip(names, in_turn(*(partial(case, name) for name in names)), strict=True))
    for work, name, other, goal in (
        ("Coherence 1, lmmse", "fast", "awgn", 0.2),
        ("Coherence 1, sic", "fast, sic", "awgn", 0.12),
        ("Coherence 1, adapt", "fast, adapt", "fast", 0.5),
    ):
        ours, theirs = timed[name]["speed"], timed[other]["speed"]
        detail = f"{ours / 1e6:.2f} against {theirs / 1e6:.2f} M intervals/s"
        report(work, ours / theirs, f"case {other!r}", detail, at_least=goal)


def baseline(peer, rng):
    """Against the first release, which git unpacks."""
    goals = {"large": 1, "large, unmeasured": 1, "awgn": 1, "fast": 1, "taps": 4, "ep": 10}
    with tempfile.TemporaryDirectory() as tree:
        archive = subprocess.check_output(["git", "archive", BASELINE], cwd=ROOT)
        subprocess.run(["tar", "-xC", tree], input=archive, check=True)
        for name, goal in (goals | {"large, fading": 4, "ldpc": 1.5}).items():
            now, then = in_turn(partial(case, name), partial(case, name, tree))
            detail = f"{now['speed']:.4g} against {then['speed']:.4g} a second"
            report(f"Case {name!r}", now["speed"] / then["speed"], BASELINE, detail, at_least=goal)
        detail = f"{now['bler']:.4f} against {then['bler']:.4f}"
        report("Its BLER", now["bler"] / then["bler"], BASELINE, detail, at_most=1)


def set_up(peer, rng):
    report("Choosing rates for 160 streams", case("rate choice")["seconds"], "1 s", "", at_most=3)
    large = case("set-up")
    report("Gain 4096, 16,384 streams", large["seconds"], "1 s", "", at_most=15)
    report("Its memory", large["gigabytes"], "1 GB", "", at_most=2)


def long_code(peer, rng):
    """Both have base graph 1 at rate 1/2, so their edges go as their lengths."""

    def speed(code, blocks):
        llrs = noisy_words(code, blocks, -1.0)[2]  # so noisy that no block ends early
        return llrs.size / seconds(partial(code.decode, llrs), 30)

    short = speed(txrx.NrLdpc(4224, 8448, crc=False, iterations=10), 16)
    for n in (65_536, 262_144):
        long = speed(txrx.LongLdpc(n // 2, n, crc=False, iterations=10), 2)
        report(f"Long LDPC, n = {n}, per edge", long / short, "the short code", "", at_least=0.6)


def coded(peer, rng):
    if not peer:
        return
    code = txrx.NrLdpc(4224, 8448, crc=False, iterations=10, early_exit=False)
    # On the steep part of the curve, a few blocks tell decoders apart.
    bits, words, llrs = noisy_words(code, 128, 1.05)
    errors = np.any(code.decode(llrs).bits != bits, axis=1).sum()
    allowed = errors + errors**0.5
    theirs = ask_peer(peer, "ldpc", bits=bits, llrs=llrs, most_errors=allowed)
    agree("codewords", words, theirs["words"], 0)
    ours, (eager, compiled) = case("ldpc")["speed"], (theirs[key] for key in ("eager", "compiled"))
    detail = f"{ours / 1e6:.1f} Mbit/s; Sionna {eager / 1e6:.3f} eager, {compiled / 1e6:.3f} "
    detail += f"compiled, as {', '.join(theirs['setting'])}; {errors} and {theirs['errors']} failed"
    report("LDPC (8448, 4224)", ours / max(eager, compiled), "Sionna", detail)
    built, coding = design.optimal([1] * 16, 12, 1), txrx.Coding(rate=0.5, block_symbols=4224)
    for channel, snr_db in ((Channel(), 5.6), (Channel("rayleigh", 32), 8.0)):
        link = txrx.Link(built, "qpsk", snr_db=snr_db, channel=channel, coding=coding)
        txrx.simulate(link, symbols=1)
        taken, (row,) = once(partial(txrx.simulate, link, symbols=200 * 4224))
        ours, k = row.blocks * row.streams[0].payload_bits / taken, row.streams[0].payload_bits
        sizes = {"k": 4224, "n": 8448, "coherence": channel.fades * channel.coherence, "rounds": 8}
        best = {"setting": theirs["setting"], "compiled": compiled > eager}
        other = ask_peer(
            peer, "coded_link", matrix=built.matrix, noise=link.noise_variance, **sizes, **best
        )
        detail = f"{ours / 1e6:.1f} against {other['speed'] / 1e6:.3f} Mbit/s, k = {k}; "
        detail += f"BLER {row.bler:.3f} and {other['bler']:.3f}"
        report(f"Coded link, {channel.model}", ours / other["speed"], "Sionna", detail)


def designs(peer, rng):
    for shape, gain in (((100_000, 100), 100), ((10**6,), 10**6)):
        powers = rng.exponential(size=shape)
        ours = seconds(partial(design.allocate, powers, gain, 2))
        report(
            f"Allocation, powers {shape}",
            ours / seconds(partial(np.argsort, powers)),
            "argsort",
            f"{1e3 * ours:.0f} ms",
            at_most=5,
        )
    ours = seconds(partial(design.optimal, rng.uniform(0.5, 1, 2048), 1024, 1))
    product = seconds(partial(np.matmul, np.ones((1024, 1024)), np.ones((1024, 2048))))
    report(
        "Sequences, N = 1024, K = 2048",
        ours / product,
        "one product",
        f"{1e3 * ours:.0f} ms",
        at_most=5,
    )
    for gain in (512, 1000, 2048):
        matrix = design.optimal(rng.uniform(0.5, 1, gain * 5 // 4), gain, 1).matrix[None]
        rows = white_noise((1, matrix.shape[2], 256), 1.0, rng, np.complex64)
        fast, dense = (
            partial(Product(matrix, spreads=True), rows),
            partial(multiply, like(matrix, rows), rows),
        )
        agree("chips", fast(), dense(), 1e-3)
        ratio = seconds(dense) / seconds(fast)
        report(f"Spreading by fast transform, N = {gain}", ratio, "a dense product", "")


SCALING = """
import re, sys, time, design, txrx
gain, users, symbols = map(int, sys.argv[1:])
txrx.simulate(txrx.Link(design.optimal([1], 1), "16qam"), symbols=100)
start = time.perf_counter()
link = txrx.Link(design.optimal([1] * users, gain, 1), "16qam", snr_db=20)
txrx.simulate(link, symbols=symbols)
taken = time.perf_counter() - start
print(taken, re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def scaling(peer, rng):
    def cost(*size):
        command = [sys.executable, "-c", SCALING, *map(str, size)]
        runs = [subprocess.check_output(command).split() for _ in range(1 if size[2] > 1e6 else 3)]
        return np.array(runs, float).min(axis=0)

    usual = cost(128, 160, 100_000)
    larger = {
        "gain": (1280, 160, 10**5),
        "users": (128, 1600, 10**5),
        "gain and users": (1280, 1600, 10**5),
        "symbols": (128, 160, 10**6),
    }
    for name, size in larger.items():
        time, memory = cost(*size) / usual
        report(f"Ten times the {name}", time, "the time", f"{memory:.2f} × the peak memory")
    report(
        "100 times the symbols",
        cost(128, 160, 10**7)[1] / usual[1],
        "the peak memory",
        "",
        at_most=1.2,
    )


if __name__ == "__main__":
    of_links = (uncoded, fading, baseline, set_up, long_code, coded, designs, scaling)
    of_receivers = (ep, pic, compiled_detectors, bare_estimates)
    jobs = {job.__name__: job for job in (*of_links, *of_receivers, convolutional, turbo, polar)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--peer", help="a Python that has Sionna; without it, those rows are left out"
    )
    parser.add_argument("--only", nargs="+", choices=jobs, default=list(jobs))
    arguments = parser.parse_args()
    keep_to_one_core()
    print("| Work | Ratio | Goal | Detail |\n|---|---|---|---|")
    for name in arguments.only:
        jobs[name](arguments.peer, np.random.default_rng(1))

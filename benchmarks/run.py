"""Times txrx and its yardsticks in turn, checks that they agree, and prints the ratios."""

import argparse
import cProfile
import pstats
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits
from timing import agree, ask_peer, once, report, seconds
from txrx.link.plan import fixed_plan
from txrx.link.scene import Scene

import design
import txrx
from channel import Channel, white_noise
from txrx.numerics.fast_product import Product
from txrx.numerics.products import like, multiply
from txrx.receivers.linear import Lmmse

FIVE = design.optimal([30, 15, 10, 7, 3], 8, 2)


def uncoded(peer, rng):
    link = txrx.Link(design.optimal([10] * 160, 128, 1), "16qam", measure_channel=False)
    txrx.simulate(link, ["lmmse", "sic"], symbols=1000)

    def speed(receiver, workers, intervals=8_000_000):
        taken, results = once(
            partial(txrx.simulate, link, receiver, symbols=intervals, workers=workers)
        )
        return 160 * intervals / taken / 1e6, results[0].ber

    (one, ber), (two, _), (sic, _) = speed("lmmse", 1), speed("lmmse", 2), speed("sic", 2)
    matrix = link.design.matrix.astype(np.complex64)

    def floor(symbols):
        chips = symbols @ matrix.T
        chips += rng.standard_normal((len(chips), 256), np.float32).view(np.complex64)
        return chips @ matrix

    batches = [np.ones((rows, 160), np.complex64) for rows in (512, 2048, 8192)]
    lowest = max(each.size / seconds(partial(floor, each), 20) for each in batches) / 1e6
    if peer:
        theirs = ask_peer(peer, "link", matrix=link.design.matrix, noise=1.0)
        agree("BER", ber, theirs["ber"], 0.01 * ber)
        joint, by_axis = theirs["speeds"] / 1e6
        detail = f"{two:.1f} M symbols/s; Sionna {joint:.2f} M"
        report("Uncoded 16-QAM link, LMMSE", two / joint, "Sionna", detail, at_least=10)
        rebuilt = "Sionna rebuilt on two PAM demappers"
        report("The same", two / by_axis, rebuilt, f"{by_axis:.2f} M", at_least=10)
    report(
        "The same", two / lowest, "the NumPy floor", f"floor {lowest:.1f} M symbols/s", at_least=0.5
    )
    report("The same with soft SIC", sic / two, "our LMMSE", f"{sic:.1f} M symbols/s", at_least=0.5)
    report(
        "Two workers, start-up included",
        two / one,
        "one worker",
        f"one: {one:.1f} M symbols/s",
        at_least=1.7,
    )


def ldpc(peer, rng):
    code = txrx.NrLdpc(4224, 8448, crc=False, iterations=10, early_exit=False)
    bits, variance = rng.integers(0, 2, (2000, code.k)), 10 ** (-1.2 / 10)
    words = code.encode(bits)
    llrs = (2 / variance * (1 - 2.0 * words + white_noise(words.shape, variance, rng))).astype(
        np.float32
    )
    speed = 16 * code.k / seconds(partial(code.decode, llrs[:16]), 200)
    bler = np.any(code.decode(llrs).bits != bits, axis=1).mean()
    if peer:
        theirs = ask_peer(peer, "ldpc", bits=bits, llrs=llrs)
        agree("codewords", words, theirs["words"], 0)
        detail = f"{speed / 1e6:.1f} Mbit/s, Sionna {theirs['speed'] / 1e6:.3f}"
        report(
            "LDPC (8448, 4224), one core against two",
            speed / theirs["speed"],
            "Sionna",
            detail,
            at_least=500,
        )
        detail = f"{bler:.3f} against {theirs['bler']:.3f}, on the same 2,000 blocks"
        report("Its BLER at 1.2 dB", bler / theirs["bler"], "Sionna's", detail, at_most=1)


def coded(peer, rng):
    def profile(shaping):
        link = txrx.Link(FIVE, "auto", coding=txrx.Coding(shaping=shaping), measure_channel=False)
        txrx.simulate(link, "sic", symbols=10_000)
        profiler = cProfile.Profile()
        profiler.runcall(txrx.simulate, link, "sic", symbols=2_000_000)
        entries = pstats.Stats(profiler).stats.items()
        return lambda file, name: sum(
            v[3] for (f, _, n), v in entries if f.endswith(file) and n == name
        )

    spent = profile(False)
    decoding = spent("stream_coder.py", "decode")
    signal = spent("scene.py", "superpose") + spent("noise.py", "white_noise")
    signal += spent("coded_sic.py", "detect") - spent("interface.py", "decode")
    rest = spent("loop.py", "run") - decoding - signal
    detail = f"spreading, noise and filters take a further {signal / decoding:.2f} ×"
    report(
        "Coded five-user link: encoding, mapping, demapping, tallies",
        rest / decoding,
        "decoding",
        detail,
        at_most=1,
    )
    spent = profile(True)
    matching = spent("matcher.py", "match") + spent("matcher.py", "dematch")
    report(
        "Shaped link: matcher and its inverse",
        matching / spent("stream_coder.py", "decode"),
        "decoding",
        "",
        at_most=1,
    )


def equalise(gain, blocks):
    """The problem, our estimates, and our seconds for them."""
    rng = np.random.default_rng(gain)
    built = design.optimal([1] * (gain * 5 // 4), gain, 1)
    link = txrx.Link(built, "qpsk", snr_db=10, channel=Channel("rayleigh", coherence=1))
    state = fixed_plan(link).state(Scene.draw(link, blocks, rng).matrix, link.noise_variance, rng)
    chips, receiver = white_noise((blocks, 1, gain), 1.0, rng, np.complex64), Lmmse()

    def estimates():
        receiver.prepare(state)
        return receiver.detect(chips, state).estimates[:, 0]

    with threadpool_limits(1):
        taken = seconds(estimates, 200)
    return (
        {"chips": chips[:, 0], "matrices": state.matrix, "noise": state.noise},
        estimates(),
        taken,
    )


def fading(peer, rng):
    for gain, blocks in ((8, 3200), (64, 50)) if peer else ():
        # Both cores at once, as in a study and as Sionna has them.
        with ProcessPoolExecutor(2) as pool:
            (problem, estimates, first), (_, _, second) = pool.map(
                equalise, [gain] * 2, [blocks] * 2
            )
        ours, theirs = 1 / (1 / first + 1 / second), ask_peer(peer, "equalise", **problem)
        agree("estimates", estimates, theirs["estimates"], 1e-3 * (1 + np.abs(estimates)))
        detail = f"{1e6 * ours / blocks:.1f} µs a block in double precision"
        detail += f", Sionna {1e6 * theirs['seconds'] / blocks:.1f} in single"
        report(
            f"New LMMSE filter per block, N = {gain}",
            theirs["seconds"] / ours,
            "Sionna",
            detail,
            at_least=1,
        )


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
        with threadpool_limits(1):
            report(
                f"Spreading by fast transform, N = {gain}",
                seconds(dense) / seconds(fast),
                "a dense product",
                "",
            )


SCALING = """
import re, sys, time, design, txrx
gain, users, symbols = map(int, sys.argv[1:])
txrx.simulate(txrx.Link(design.optimal([1], 1), "16qam"), symbols=100)
start = time.perf_counter()
link = txrx.Link(design.optimal([1] * users, gain, 1), "16qam", snr_db=20, measure_channel=False)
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
    jobs = {job.__name__: job for job in (uncoded, ldpc, coded, fading, designs, scaling)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--peer", help="a Python that has Sionna; without it, those rows are left out"
    )
    parser.add_argument("--only", nargs="+", choices=jobs, default=list(jobs))
    arguments = parser.parse_args()
    print("| Work | Ratio | Goal | Detail |\n|---|---|---|---|")
    for name in arguments.only:
        jobs[name](arguments.peer, np.random.default_rng(1))

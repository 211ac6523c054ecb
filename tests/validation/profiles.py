"""The named delay profiles, measured on drawn taps."""

import numpy as np

from channel import Channel
from validation.case import Case, Subject
from validation.formulas import linear
from validation.measure import repeated

NOTES = """
    The rms delay spread is measured on drawn taps. For Recommendation ITU-R M.1225 it is compared
    with the spread computed from the tap tables as the IT++ library lists them. The TDL tables of
    3GPP TR 38.901 are scaled to a spread of 1, but only to within 1%, which is their tolerance.
"""
ITU_TAPS = {  # delays in ns, powers in dB
    "ped-a": ([0, 110, 190, 410], [0, -9.7, -19.2, -22.8]),
    "ped-b": ([0, 200, 800, 1200, 2300, 3700], [0, -0.9, -4.9, -8.0, -7.8, -23.9]),
    "veh-a": ([0, 310, 710, 1090, 1730, 2510], [0, -1, -9, -10, -15, -20]),
    "veh-b": ([0, 300, 8900, 12900, 17100, 20000], [-2.5, 0, -12.8, -10, -25.2, -16]),
}
TDL_SCALING = 0.01  # relative
TDL_SPREAD = 1e-6  # s
TDL_CHIPS = 50  # in one spread, so that moving paths to whole chips hardly changes it
TDL_E_K_FACTOR = linear(22)
GAIN = 4096  # longer than any profile here
FADES = 2000  # in one sample; enough that a ratio of their means has no bias to speak of
SAMPLES = 150


def rms_spread(delays, powers):
    return np.sqrt(np.cov(delays, aweights=powers, ddof=0))


def tap_powers(channel, run):
    taps = channel.draw(1, GAIN, FADES, run.rng).taps
    return np.abs(taps.reshape(FADES, -1)) ** 2


def measured_spread(channel, chip_duration):
    def sample(run):
        powers = tap_powers(channel, run).mean(axis=0)
        return rms_spread(chip_duration * np.arange(len(powers)), powers)

    return repeated(sample, SAMPLES)


def itu_case(name):
    delays, powers_db = ITU_TAPS[name]
    chip_ns = np.gcd.reduce(delays)
    return Case(
        f"Spread of `{name}`, ns",
        "its tap table",
        rms_spread(delays, linear(np.array(powers_db))),
        measured_spread(Channel(profile=name, chip_rate=1e9 / chip_ns), chip_ns),
    )


def tdl(name, chips=TDL_CHIPS):
    return Channel(profile=name, chip_rate=chips / TDL_SPREAD, delay_spread=TDL_SPREAD)


def first_path_scatter(run):
    powers = tap_powers(tdl("tdl-e", chips=2), run)[:, 0]
    return powers.std(ddof=1) / powers.mean()


CASES = [
    *[itu_case(name) for name in ITU_TAPS],
    *[
        Case(
            f"Spread of `{name}`, over `delay_spread`",
            "TR 38.901",
            1,
            measured_spread(tdl(name), 1 / TDL_CHIPS),
            TDL_SCALING,
        )
        for name in ("tdl-a", "tdl-b", "tdl-c", "tdl-d", "tdl-e")
    ],
    Case(
        "Relative scatter of the power of `tdl-e`'s first path",
        "√(2K + 1)/(K + 1), K = 22 dB",
        np.sqrt(2 * TDL_E_K_FACTOR + 1) / (TDL_E_K_FACTOR + 1),
        repeated(first_path_scatter, 500),
    ),
]
SUBJECT = Subject("Delay profiles", NOTES, CASES)

"""Compare patterns of column weights for the second level of the multilevel code.

For each it prints the margin, in logit of the information per bit, that 99% of blocks need: the
mean and 2.3 standard deviations. The worst block shows an error floor. Takes about a minute.
"""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
from calibrate_long_ldpc import syndrome_margins

PATTERNS = [
    *((3,), (4,), (3, 3, 3, 8), (3, 3, 3, 3, 3, 3, 10), (3, 3, 3, 3, 12)),
    *((3, 3, 3, 3, 16), (3, 3, 3, 3, 3, 3, 3, 16), (3, 3, 3, 4, 4, 14)),
]
RATES = (0.9, 0.975)


def line(weights):
    found = [syndrome_margins(2**17, rate, weights, 32, np.random.default_rng(0)) for rate in RATES]
    cells = [f"{each.mean() + 2.3 * each.std():.3f} (worst {each.max():.3f})" for each in found]
    return f"| {weights} | {' | '.join(cells)} |"


if __name__ == "__main__":
    print(f"| Column weights | {' | '.join(f'rate {rate}' for rate in RATES)} |\n|---|---|---|")
    with ProcessPoolExecutor() as pool:
        print("\n".join(pool.map(line, PATTERNS)))

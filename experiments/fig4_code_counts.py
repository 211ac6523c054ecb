"""Fig. 4: how many sequences an optimal design needs, and how many can be orthogonal."""

import numpy as np
from common import MARKERS, Figure

import design

limits = [1, 2, 3, 4, 5]
figure = Figure(__file__, 1, 3, size=(10, 4.2))
for ax, users in zip(figure.panels, [40, 80, 160], strict=True):
    ax.set(
        title=f"K = {users}, N = 128",
        xlabel="codes allowed per user",
        ylabel="sequences",
        xticks=limits,
    )
    for index, split in enumerate(["equal", "fewest"]):
        designs = [design.optimal([10] * users, 128, limit, split=split) for limit in limits]
        overlaps = [np.abs(each.sequences.T @ each.sequences) > 1e-6 for each in designs]
        counts = {
            "all": [len(each) for each in overlaps],
            "orthogonal": [np.sum(each.sum(axis=0) == 1) for each in overlaps],
        }
        for look, (kind, values) in enumerate(counts.items(), 2 * index):
            figure.curve(
                ax, f"split {split}: {kind}", limits, values, look, marker=MARKERS[look], mfc="none"
            )
figure.save(legend_columns=4)

"""What the experiments share. Each takes --out FOLDER, --format, and --quick for a rough run."""

import argparse
import csv
import time
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.special import stdtrit

parser = argparse.ArgumentParser()
parser.add_argument("--out", type=Path, default=Path(__file__).with_name("output"))
parser.add_argument("--quick", action="store_true")
parser.add_argument("--format", choices=["png", "pdf", "svg"], default="png")
OPTIONS = parser.parse_args()

FIVE_USERS = [30, 15, 10, 7, 3]
RATE = "rate (bit/chip)"
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555", "#000000"]
MARKERS = "os^Dv<>P"
DASHES = ["-", "--", "-.", (0, (1, 1)), (0, (5, 1, 1, 1, 1, 1)), (0, (8, 3)), (0, (3, 3)), ":"]


def effort(count):
    return max(2, count // 50) if OPTIONS.quick else count


def measured(rows, field="information"):
    """Values, and how far their 95% intervals reach below and above them, (2, rows)."""

    def reach(row, end):
        limit = row.get(f"{field}_{end}")
        return 1.96 * row[f"{field}_se"] if limit is None else abs(limit - row[field])

    reaches = [[reach(row, end) for row in rows] for end in ("low", "high")]
    return [row[field] for row in rows], np.array(reaches)


def scatter(draws):
    """How far the 95% interval of the mean of independent draws, (draws, ...), reaches."""
    count = len(draws)
    return stdtrit(count - 1, 0.975) * np.std(draws, axis=0, ddof=1) / np.sqrt(count)


class Figure:
    """Panels that remember every number drawn on them, for the CSV file."""

    def __init__(self, script, rows=1, columns=1, size=(7.5, 5), **options):
        self.name, self.numbers = Path(script).stem, []
        self.started = time.perf_counter()
        self.figure, axes = plt.subplots(
            rows, columns, figsize=size, layout="constrained", **options
        )
        self.panels = list(np.ravel(axes))

    def record(self, ax, series, kind, xs, ys, errors=None):
        errors = [[""] * len(xs)] * 2 if errors is None else np.broadcast_to(errors, (2, len(xs)))
        self.numbers += [
            (ax.get_title(), series, kind, *point) for point in zip(xs, ys, *errors, strict=True)
        ]

    def curve(self, ax, label, xs, ys, look=0, in_legend=True, **style):
        """An analytic curve."""
        style = {"color": COLOURS[look], "ls": DASHES[look], "lw": 1.3} | style
        ax.plot(xs, ys, label=label if in_legend else None, **style)
        self.record(ax, label, "analytic", xs, ys)

    def points(self, ax, label, xs, ys, errors, look=0, **style):
        """Measured points, with 95% error bars."""
        style = {
            "color": COLOURS[look],
            "marker": MARKERS[look],
            "mfc": "none",
            "ls": "none",
        } | style
        ax.errorbar(xs, ys, errors, label=label, capsize=2, **style)
        self.record(ax, label, "measured", xs, ys, errors)

    def save(self, legend_columns=None):
        """With `legend_columns`, one legend below the figure stands for all panels."""
        for ax in self.panels:
            ax.grid(alpha=0.3)
            ax.set_axisbelow(True)
            if not legend_columns and ax.get_legend_handles_labels()[0]:
                below = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 4.5}
                columns = max(1, int(self.figure.get_figwidth() * ax.get_position().width / 2.2))
                ax.legend(fontsize="small", ncols=columns, frameon=False, **below)
        if legend_columns:
            entries = self.panels[0].get_legend_handles_labels()
            self.figure.legend(
                *entries, loc="outside lower center", ncols=legend_columns, fontsize="small"
            )
        OPTIONS.out.mkdir(parents=True, exist_ok=True)
        picture = OPTIONS.out / f"{self.name}.{OPTIONS.format}"
        self.figure.savefig(picture, dpi=110)
        with (OPTIONS.out / f"{self.name}.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(["panel", "series", "kind", "x", "y", "below_95", "above_95"])
            writer.writerows(self.numbers)
        print(f"wrote {picture} and its .csv in {time.perf_counter() - self.started:.0f} s")

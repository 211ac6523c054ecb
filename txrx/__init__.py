"""A multi-user link-level simulator. The names in `__all__` are the public interface.

They are imported on first use, so that `txrx design` does not wait for Numba or Matplotlib.
"""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from txrx.coding.classical import commpy_code
    from txrx.coding.ldpc.alist import AlistCode
    from txrx.coding.ldpc.long_ldpc import LongLdpc
    from txrx.coding.ldpc.nr_ldpc import NrLdpc
    from txrx.coding.settings import Coding
    from txrx.errors import ReceiverError
    from txrx.files.kinds.design_reading import load_design
    from txrx.files.kinds.design_writing import save_design
    from txrx.link.spec import Link
    from txrx.modulation.modem import Modem
    from txrx.output.design_plots import plot_allocation, plot_correlations
    from txrx.output.plots import plot_budget, plot_errors, plot_gaps, plot_rates, plot_users
    from txrx.output.turbo_plots import plot_exit_chart, plot_iterations
    from txrx.output.waveform_plots import plot_peaks, plot_spectrum
    from txrx.receivers.receiver import Receiver
    from txrx.results.results import Results
    from txrx.scenario.scenario import run
    from txrx.study.check import check_receiver
    from txrx.study.exit_chart import exit_chart
    from txrx.study.loading import load
    from txrx.study.samples import samples
    from txrx.study.study import simulate

_HOMES = {
    "coding.ldpc.alist": ["AlistCode"],
    "coding.classical": ["commpy_code"],
    "coding.ldpc.long_ldpc": ["LongLdpc"],
    "coding.ldpc.nr_ldpc": ["NrLdpc"],
    "coding.settings": ["Coding"],
    "files.kinds.design_reading": ["load_design"],
    "files.kinds.design_writing": ["save_design"],
    "link.spec": ["Link"],
    "modulation.modem": ["Modem"],
    "output.design_plots": ["plot_allocation", "plot_correlations"],
    "output.plots": ["plot_budget", "plot_errors", "plot_gaps", "plot_rates", "plot_users"],
    "output.turbo_plots": ["plot_exit_chart", "plot_iterations"],
    "output.waveform_plots": ["plot_peaks", "plot_spectrum"],
    "errors": ["ReceiverError"],
    "receivers.receiver": ["Receiver"],
    "study.check": ["check_receiver"],
    "results.results": ["Results"],
    "study.exit_chart": ["exit_chart"],
    "study.loading": ["load"],
    "scenario.scenario": ["run"],
    "study.samples": ["samples"],
    "study.study": ["simulate"],
}

__all__ = [
    "AlistCode",
    "Coding",
    "Link",
    "LongLdpc",
    "Modem",
    "NrLdpc",
    "Receiver",
    "ReceiverError",
    "Results",
    "check_receiver",
    "commpy_code",
    "exit_chart",
    "load",
    "load_design",
    "plot_allocation",
    "plot_budget",
    "plot_correlations",
    "plot_errors",
    "plot_exit_chart",
    "plot_gaps",
    "plot_iterations",
    "plot_peaks",
    "plot_rates",
    "plot_spectrum",
    "plot_users",
    "run",
    "samples",
    "save_design",
    "simulate",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"txrx.{home}"), name)
    raise AttributeError(f"module 'txrx' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


def _refuse_if_hidden(package: str) -> None:
    found = find_spec(package)
    origin = Path(found.origin).resolve() if found and found.origin else None
    if origin and origin.parent != (Path(__file__).parents[1] / package).resolve():
        raise ImportError(
            f"{origin} hides the package {package!r} that txrx needs; rename that file"
        )


_refuse_if_hidden("design")
_refuse_if_hidden("channel")

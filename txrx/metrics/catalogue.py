"""Every metric. A row's fields come in this order, and a metric may use those before it."""

from txrx.metrics.channel_information import ChannelInformation
from txrx.metrics.differences import Differences
from txrx.metrics.error_rates import ErrorRates
from txrx.metrics.gap import Gap
from txrx.metrics.goodput import Goodput
from txrx.metrics.information import Information
from txrx.metrics.iterations import ExtrinsicInformation, Iterations
from txrx.metrics.large_system import LargeSystem
from txrx.metrics.metric import Metric
from txrx.metrics.rate_losses import RateLosses
from txrx.metrics.real_streams import RealStreams
from txrx.metrics.reference_rates import ReferenceRates
from txrx.metrics.run_time import RunTime
from txrx.metrics.silence import Silence
from txrx.metrics.sinr import Sinr
from txrx.metrics.spectral_efficiency import SpectralEfficiency
from txrx.metrics.theory import Theory

METRICS: list[type[Metric]] = [
    RunTime,
    ReferenceRates,
    ChannelInformation,
    Theory,
    LargeSystem,
    Information,
    Sinr,
    ErrorRates,
    Iterations,
    ExtrinsicInformation,
    Goodput,
    SpectralEfficiency,
    Gap,
    Differences,
    RateLosses,
    RealStreams,
    Silence,
]

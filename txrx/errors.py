"""The one exception and the one warning of txrx's own. Bad input raises ValueError."""

import warnings


class ReceiverError(RuntimeError):
    """A receiver raised an exception, or returned something that cannot be scored."""


class Notice(UserWarning):
    """Input was accepted, but not quite as it stood."""


def notice(message: str) -> None:
    warnings.warn(message, Notice, stacklevel=3)

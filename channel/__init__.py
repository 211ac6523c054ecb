"""Chips in, chips out: noise, delays, multipath and block fading."""

from channel.model import Channel
from channel.noise import white_noise
from channel.realisation import Realisation

__all__ = ["Channel", "Realisation", "white_noise"]

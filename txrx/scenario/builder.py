"""From one point's settings to the Python objects that they describe."""

from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from channel import Channel
from design import checks
from design.codebooks import CodebookDesign
from txrx.coding.settings import Coding, names_a_file
from txrx.files import plugins
from txrx.files.kinds.profiles import Profile, read_profile
from txrx.files.source import is_data_file
from txrx.link.channel_files import loaded_channel
from txrx.link.modulations import baseband_for, mentioned
from txrx.link.spec import Link, layout_of
from txrx.link.sweeps import NOISE_LEVELS
from txrx.modulation.modem import Modem
from txrx.receivers.catalogue import find_receiver
from txrx.receivers.receiver import Receiver, as_receivers, label_for
from txrx.scenario.designs import build_design, path_in
from txrx.scenario.fitted import Fitter
from txrx.scenario.schema import Settings

# A power of 10¹⁰⁰. The limit keeps the conversion from decibels far from overflowing a float.
MOST_POWER_DB = 1000


@dataclass
class Builder:
    """Builds the links and receivers of a scenario's points.

    Points with the same design, profile file, plug-in or receivers share those objects, so each is
    made only once.

    Attributes:
        folder: Where the scenario's paths start.
    """

    folder: Path
    _cache: dict[str, Any] = field(default_factory=dict)
    _fitter: Fitter = field(default_factory=Fitter)

    def link(self, settings: Settings) -> tuple[Link, list[str] | None]:
        """The link, and its users' names if a file gave any."""
        system = settings.system
        profile = self._profile(settings)
        channel = self._channel(settings, profile)
        coding = self._coding(settings)
        default_modulation = "auto" if coding else "gaussian"
        modulation = self._modulation(settings.transmitter.modulation or default_modulation)
        baseband = baseband_for(system.baseband, mentioned(modulation), channel.is_complex)

        # The noise level is left out of the key, so that all points of a curve share one design.
        all_but_the_level = system.model_dump(exclude=set(NOISE_LEVELS))
        key = repr((settings.seed, all_but_the_level, settings.design, channel.delays, baseband))
        if key not in self._cache:
            self._cache[key] = build_design(settings, profile, channel, baseband, self.folder)
        built = self._cache[key]
        if isinstance(built, CodebookDesign) and not settings.transmitter.modulation:
            modulation = "bpsk"
        make_link = partial(
            Link,
            built,
            modulation,
            **system.model_dump(include=set(NOISE_LEVELS)),
            baseband=system.baseband,
            channel=channel,
            coding=coding,
            adapt=self._resolved(settings.design.adapt, "design rule"),
            long_codes=settings.design.long_codes,
            max_log=settings.run.llr == "max-log",
            outage_rate=settings.run.outage_rate,
            measure_channel=settings.run.measure_channel,
            arithmetic=settings.run.arithmetic,
        )
        link = self._fitter.link(make_link, settings)
        if settings.design.sharing or settings.design.rates:
            link = replace(link, sharing=settings.design.sharing, rates=settings.design.rates)
        user_names = profile.names if profile else None
        return link, user_names

    def receivers(self, settings: Settings, link: Link) -> list[Receiver]:
        """The receivers that the settings name, or else the usual ones for this link."""
        entries = settings.run.receivers
        if entries is None:
            entries = _default_receivers(link)
        key = repr(entries)
        if key not in self._cache:
            if isinstance(entries, str):
                entries = [entries]
            self._cache[key] = as_receivers([self._receiver(entry) for entry in entries])
        receivers: list[Receiver] = self._cache[key]
        return receivers

    def _receiver(self, entry: str | dict[str, Any]) -> Receiver:
        """From a name, or from a table with that name as `use` and the receiver's options."""
        options: dict[str, Any] = {"use": entry} if isinstance(entry, str) else dict(entry)
        use = options.pop("use", None)
        name = options.pop("name", None)
        if not isinstance(use, str):
            raise ValueError(f'a table in run.receivers must have use = "name", got {entry!r}')
        code = find_receiver(use, self.folder)
        if use == "idd" and isinstance(options.get("detector"), str | dict):
            options["detector"] = self._receiver(options["detector"])
        return Receiver(code, name=name or label_for(use, options), **options)

    def _profile(self, settings: Settings) -> Profile | None:
        """The users' powers, from a list, a list in dB or a file; None if there are none."""
        powers = settings.system.powers
        powers_db = settings.system.powers_db
        if powers is not None and powers_db is not None:
            raise ValueError("give only one of system.powers and system.powers_db")
        if powers_db is not None:
            is_in_range = np.array(powers_db) <= MOST_POWER_DB
            checks.require(is_in_range, "powers_db", f"at most {MOST_POWER_DB}", powers_db)
            return Profile([10 ** (power_db / 10) for power_db in powers_db])
        if powers is None:
            return None
        if not isinstance(powers, str):
            return Profile(powers)
        if powers not in self._cache:
            self._cache[powers] = read_profile(path_in(self.folder, powers))
        profile: Profile = self._cache[powers]
        return profile

    def _channel(self, settings: Settings, profile: Profile | None) -> Channel:
        arguments = settings.channel.model_dump(exclude_none=True)
        arguments.setdefault("delays", profile.delays if profile else None)
        if "model" in arguments:
            arguments["model"] = self._resolved(arguments["model"], "channel model")
        arguments["taps"] = self._resolved(arguments.get("taps"), "taps")
        return loaded_channel(Channel(**arguments))

    def _resolved(self, value: Any, kind: str) -> Any:
        """A file's path, or the code that a plug-in's name stands for; any other value as it is."""
        if names_a_file(value):
            return path_in(self.folder, value)
        if not plugins.is_plugin(value):
            return value
        if value not in self._cache:
            self._cache[value] = plugins.load(value, kind, self.folder)
        return self._cache[value]

    def _modulation(self, modulation: Any) -> Any:
        """The setting, with a `Modem` in place of each file of constellation points."""
        if isinstance(modulation, list):
            return [self._modulation(entry) for entry in modulation]
        if is_data_file(modulation):
            return Modem(path_in(self.folder, modulation))
        return modulation

    def _coding(self, settings: Settings) -> Coding | None:
        transmitter = settings.transmitter
        arguments = transmitter.model_dump(exclude_defaults=True, exclude={"modulation", "code"})
        if transmitter.code == "none":
            if arguments:
                key = next(iter(arguments))
                raise ValueError(f"transmitter.{key} needs a code, but transmitter.code is 'none'")
            return None
        rate = arguments.pop("code_rate", None)
        return Coding(self._resolved(transmitter.code, "code"), rate=rate, **arguments)


def _default_receivers(link: Link) -> list[str | dict[str, Any]]:
    # Gaussian symbols cannot be decided, so they can be cancelled only if they are handed over.
    sic = "sic-ideal" if "gaussian" in layout_of(link).names else "sic"
    if link.sharing:
        return [sic]
    return ["lmmse", sic]

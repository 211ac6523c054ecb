"""From one point's settings to the Python objects that they describe."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

import design
from channel import Channel
from design import Design, checks
from design.families import FAMILIES
from design.streams import split_streams
from txrx.coding.settings import Coding, names_a_file
from txrx.errors import no_effect, tell
from txrx.files import plugins
from txrx.files.arrays import is_data_file
from txrx.files.kinds.design_reading import describe, design_from, read_arrays
from txrx.files.kinds.profiles import Profile, note_replaced, read_profile
from txrx.link.modulations import baseband_for, mentioned
from txrx.link.own_parts import loaded_channel
from txrx.link.spec import Link, layout_of
from txrx.link.sweeps import LEVELS
from txrx.modulation.modem import Modem
from txrx.receivers.catalogue import find_receiver
from txrx.receivers.receiver import Receiver, as_receivers, label_for
from txrx.scenario.schema import Settings


@dataclass
class Builder:
    """Paths start at `folder`. Points with the same design or receivers share those objects."""

    folder: Path
    _built: dict[str, Any] = field(default_factory=dict)

    def link(self, settings: Settings) -> tuple[Link, list[str] | None]:
        """The link, and its users' names if a file gave any."""
        system, run = settings.system, settings.run
        profile = self._profile(settings)
        channel = self._channel(settings, profile)
        coding = self._coding(settings)
        modulation = self._modulation(
            settings.transmitter.modulation or ("auto" if coding else "gaussian")
        )
        baseband = baseband_for(system.baseband, mentioned(modulation), channel.is_complex)
        levels = set(LEVELS)
        key = repr(
            (
                settings.seed,
                system.model_dump(exclude=levels),
                settings.design,
                channel.delays,
                baseband,
            )
        )
        if key not in self._built:
            self._built[key] = self._design(settings, profile, channel, baseband)
        link = Link(
            self._built[key],
            modulation,
            **system.model_dump(include=levels),
            baseband=system.baseband,
            channel=channel,
            coding=coding,
            adapt=self._own(settings.design.adapt, "design rule"),
            max_log=run.llr == "max-log",
            outage_rate=run.outage_rate,
            measure_channel=run.measure_channel,
            arithmetic=run.arithmetic,
        )
        if settings.design.sequences == "optimised":
            link = self._optimised(
                link, repr((key, settings.channel, link.noise_variance)), settings.seed
            )
        if settings.design.sharing or settings.design.rates:
            link = replace(link, sharing=settings.design.sharing, rates=settings.design.rates)
        return link, profile.names if profile else None

    def _optimised(self, flat: Link, key: str, seed: int) -> Link:
        """The link with sequences found for its own channel and noise."""
        layout, allocation = layout_of(flat), flat.design.allocation
        if layout.fades:
            raise ValueError("design.sequences 'optimised' needs a channel that does not fade")
        if key not in self._built:
            self._built[key] = design.optimised(
                *(allocation.powers, allocation.gain, allocation.max_codes),
                noise=layout.noise,
                baseband=layout.baseband,
                taps=layout.unfaded.taps[0, 0],
                delays=layout.unfaded.delays,
                rng=seed,
            )
        return replace(flat, design=self._built[key])

    def receivers(self, settings: Settings, link: Link) -> list[Receiver]:
        given = settings.run.receivers
        if given is None:
            sic = "sic-ideal" if "gaussian" in layout_of(link).names else "sic"
            given = [sic] if link.sharing else ["lmmse", sic]
        if repr(given) not in self._built:
            listed = [given] if isinstance(given, str) else given
            self._built[repr(given)] = as_receivers([self._receiver(each) for each in listed])
        receivers: list[Receiver] = self._built[repr(given)]
        return receivers

    def _receiver(self, entry: str | dict[str, Any]) -> Receiver:
        options = {"use": entry} if isinstance(entry, str) else dict(entry)
        use, name = options.pop("use", None), options.pop("name", None)
        if not isinstance(use, str):
            raise ValueError(f'a table in run.receivers must have use = "name", got {entry!r}')
        return Receiver(
            find_receiver(use, self.folder), name=name or label_for(use, options), **options
        )

    def _profile(self, settings: Settings) -> Profile | None:
        powers, levels = settings.system.powers, settings.system.powers_db
        if powers is not None and levels is not None:
            raise ValueError("give only one of system.powers and system.powers_db")
        if levels is not None:
            checks.require(np.array(levels) <= 1000, "powers_db", "at most 1000", levels)
            return Profile([10 ** (level / 10) for level in levels])
        if isinstance(powers, str):
            if powers not in self._built:
                self._built[powers] = read_profile(self._path(powers))
            profile: Profile = self._built[powers]
            return profile
        return None if powers is None else Profile(powers)

    def _path(self, name: str) -> Path:
        return self.folder / Path(name.replace("\\", "/")).expanduser()

    def _channel(self, settings: Settings, profile: Profile | None) -> Channel:
        given = settings.channel.model_dump(exclude_none=True)
        given.setdefault("delays", profile.delays if profile else None)
        if "model" in given:
            given["model"] = self._own(given["model"], "channel model")
        given["taps"] = self._own(given.get("taps"), "taps")
        return loaded_channel(Channel(**given))

    def _own(self, value: Any, kind: str) -> Any:
        """A file's path, or the code that a name stands for; any other value as it is."""
        if names_a_file(value):
            return self._path(value)
        if not plugins.is_plugin(value):
            return value
        if value not in self._built:
            self._built[value] = plugins.load(value, kind, self.folder)
        return self._built[value]

    def _modulation(self, given: Any) -> Any:
        if isinstance(given, list):
            return [self._modulation(each) for each in given]
        return Modem(self._path(given)) if is_data_file(given) else given

    def _coding(self, settings: Settings) -> Coding | None:
        given = settings.transmitter.model_dump(
            exclude_defaults=True, exclude={"modulation", "code"}
        )
        code = settings.transmitter.code
        if code == "none":
            if given:
                raise ValueError(
                    f"transmitter.{next(iter(given))} needs a code, but transmitter.code is 'none'"
                )
            return None
        rate = given.pop("code_rate", None)
        return Coding(self._own(code, "code"), rate=rate, **given)

    def _design(
        self, settings: Settings, profile: Profile | None, channel: Channel, baseband: str
    ) -> Design:
        system, wanted = settings.system, settings.design
        limits = profile.max_codes if profile and system.max_codes is None else system.max_codes
        for key, access in (("subcarriers", "fdma"), ("slots", "tdma")):
            if getattr(wanted, key) is not None and system.access != access:
                raise ValueError(
                    f"design.{key} needs system.access {access!r}, got {system.access!r}"
                )
        if system.access != "cdma" and wanted.sequences != "optimal":
            raise ValueError(
                f"design.sequences must be 'optimal' for {system.access}, got {wanted.sequences!r}"
            )
        _note_unused(settings, profile)
        if "." in wanted.sequences:
            built = self._from_file(settings, profile, limits)
            tell(f"read {wanted.sequences}: {describe(built)}")
            return built
        checks.one_of(
            wanted.sequences,
            "design.sequences (or a file name)",
            ("optimal", "optimised", *FAMILIES),
        )
        if profile is None or system.gain is None:
            raise ValueError(f"system.{'powers' if profile is None else 'gain'} must be given")
        common = (profile.powers, system.gain, np.inf if limits is None else limits)
        if system.access == "fdma":
            return design.fdma(*common, subcarriers=wanted.subcarriers, baseband=baseband)
        if system.access == "tdma":
            return design.tdma(*common, slots=wanted.slots)
        rng = np.random.default_rng(settings.seed)
        if wanted.sequences in FAMILIES:
            return design.from_family(
                wanted.sequences, *common, split=wanted.split, baseband=baseband, rng=rng
            )
        # The closed form is for whole chips, so a pulse's delays are rounded.
        known = channel.delays
        rounded = None if known is None else np.rint(np.asarray(known)) % system.gain
        delays = {"channel": rounded, "none": None}.get(str(wanted.delays), wanted.delays)
        return design.optimal(
            *common, split=wanted.split, basis=wanted.basis, delays=delays, rng=rng
        )

    def _from_file(self, settings: Settings, profile: Profile | None, limits: Any) -> Design:
        path, gain = self._path(settings.design.sequences), settings.system.gain
        arrays = read_arrays(path)
        chips, streams = arrays["sequences"].shape
        if gain not in (None, chips):
            raise ValueError(
                f"{path}: sequences must have a row for each of the {gain} chips of system.gain, "
                f"got {chips} rows and {streams} columns"
            )
        if limits is not None:
            arrays["max_codes"] = np.asarray(limits)
        if profile is None:
            return design_from(arrays, path, settings.design.chips)
        powers = checks.power_profile(profile.powers)
        if "users" not in arrays and streams != len(powers):
            allocation = design.allocate(powers, chips, arrays.get("max_codes", np.inf))
            arrays["users"], arrays["powers"], _ = split_streams(allocation, settings.design.split)
            rule = f"one for each of the {len(powers)} users or {len(arrays['users'])} streams"
            checks.require(len(arrays["users"]) == streams, f"{path}: the sequences", rule, streams)
        # The file says how each user's power is split; the scenario says how much there is.
        saved = design_from(arrays, path, settings.design.chips)
        owned = saved.allocation.powers
        if len(owned) != len(powers) or np.any((owned == 0) & (powers > 0)):
            raise ValueError(
                f"{path}: users must run from 0 over the {len(powers)} users of system.powers, "
                f"got streams for {sorted(set(saved.users.tolist()))}"
            )
        scaled = saved.powers * powers[saved.users] / owned[saved.users]
        return design.from_sequences(
            saved.sequences, scaled, saved.users, saved.allocation.max_codes, chips="on-off"
        )


def _note_unused(settings: Settings, profile: Profile | None) -> None:
    system, wanted = settings.system, settings.design
    given = wanted.model_dump(exclude_defaults=True)
    is_optimal = system.access == "cdma" and wanted.sequences == "optimal"
    idle = {
        "split": system.access != "cdma"
        or wanted.sequences == "optimised"
        or ("." in wanted.sequences and profile is None),
        "basis": not is_optimal,
        "delays": not is_optimal and wanted.delays != "none",
        "chips": "." not in wanted.sequences,
    }
    for key in (key for key in given if idle.get(key)):
        no_effect(f"design.{key}", f"on {system.access} with the sequences {wanted.sequences!r}")
    if profile:
        note_replaced(profile, system.max_codes, settings.channel.delays)

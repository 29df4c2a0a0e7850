"""Chooses the detectors of a model and the channels of each, and fits them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from phasewatch.arrays import Reals
from phasewatch.progress import progress_bar
from phasewatch.settings import build_settings
from phasewatch.training import duty, folds
from phasewatch.training.baseline import is_moving
from phasewatch.training.blank_model import is_constant
from phasewatch.training.detectors import Fit, fitter
from phasewatch.training.detectors.template import is_noise_free
from phasewatch.training.presets import Preset
from phasewatch.training.wander import is_steady
from phasewatch_edge import InputError

# A chart on one channel sees the least shift, and among many channels one always shifts a little.
# So the default has such charts only given this many steps times (channels² - 1).
_STEPS_FOR_CHARTS = 100
# The default shares so many templates of each window among its channels.
_TEMPLATES_IN_ALL, _FEWEST_TEMPLATES = 8192, 64
_LEAST_ROUGHNESS = 0.5  # Of the second difference, in deviations.
# Their other charts would hold the alarm on for any slight shift.
_NARROWED: dict[str, dict[str, Any]] = {
    "template": {"watch": ("misfit",)},
    "insync": {"watch": ("detail",), "least_slack": 0.25},
}


@dataclass(frozen=True)
class DetectorSelection:
    options: dict[str, Any]  # Each detector's settings, in the order that they run.
    settings: Mapping[str, object]  # As the user gave them.
    is_tailored: bool  # Whether each detector goes only to the channels that suit it.

    @classmethod
    def of(
        cls, preset: Preset, detectors: Sequence[str] | None, settings: Mapping[str, object]
    ) -> "DetectorSelection":
        names = preset.detectors if detectors is None else detectors
        # `range` keeps outliers from those after it.
        names = sorted(names, key=lambda name: name != "range")
        if not names:
            raise InputError("no detector is chosen; name at least one")
        given = {**preset.settings, **settings}
        options = {name: build_settings(fitter(name).Settings, name, given) for name in names}
        for key in settings:
            if key.partition(".")[0] not in (*options, "changed"):
                raise InputError(
                    f"the setting {key!r} belongs to no detector in use ({', '.join(options)}); "
                    "write it as DETECTOR.NAME"
                )
        return cls(options, settings, detectors is None and "range" in options)

    @property
    def is_untouched(self) -> bool:
        """Whether the user has left the detectors and their settings to the default."""
        return self.is_tailored and all(key.startswith("changed.") for key in self.settings)

    def fit(self, content: dict[str, Any], frames: Reals, on_off: Sequence[int] = ()) -> list[Fit]:
        """Add each to `content`, with no charts or limits yet. `range` alone watches `on_off`."""
        varying = [at for at, channel in enumerate(frames.T) if not is_constant(channel)]
        varying = [at for at in varying if at not in on_off]
        moving = [at for at in varying if is_moving(frames[:, at])]
        steady = _steady(frames, moving) if self.is_tailored else moving
        suited = {"range": list(range(frames.shape[1])), "window": varying, "linear": moving}
        if self._is_default("template"):
            options = self.options["template"]
            ample = _ample(frames, moving)
            suited["template"] = [at for at in ample if is_noise_free(frames[:, at], options)]
        if self._is_default("insync"):
            suited["insync"] = [at for at in steady if _is_rough(frames[:, at])]
        jobs = [job for name in self.options for job in _jobs(name, suited.get(name, steady))]
        fits = list[Fit]()
        with progress_bar("Fitting", len(jobs), unit="detector") as bar:
            for name, channels in jobs:
                own, rate = frames[:, channels], content["front_end"]["rate"]
                as_load = duty.fit(own[:, 0], rate) if channels[0] in on_off else None
                if found := as_load or self._fit(name, own, content):
                    is_charted = name != "window" or channels[0] in steady
                    fits.append(found if is_charted else replace(found, watches=()))
                    entry = {"name": name, "channels": channels, "parameters": found.parameters}
                    content["detectors"].append(entry | {"charts": []})
                bar.update()
        return fits

    def _fit(self, name: str, frames: Reals, content: dict[str, Any]) -> Fit | None:
        options, count = self.options[name], len(content["signal"]["channels"])
        if name == "window" and "window.templates" not in self.settings:
            share = max(_TEMPLATES_IN_ALL // count, _FEWEST_TEMPLATES)
            options = replace(options, templates=min(options.templates, share))
        if self._is_default(name):
            options = replace(options, **_NARROWED.get(name, {}))
        try:
            found: Fit = fitter(name).fit(frames, content["front_end"]["rate"], options)
        except InputError:
            # The default does without windows that the baseline is too short for.
            if name == "window" and self._is_default(name):
                return None
            raise
        return found

    def _is_default(self, name: str) -> bool:
        is_set = any(key.startswith(f"{name}.") for key in self.settings)
        return self.is_tailored and name in self.options and not is_set


def _jobs(name: str, channels: list[int]) -> list[tuple[str, list[int]]]:
    groups = [channels] if fitter(name).JOINT else [[channel] for channel in channels]
    return [(name, group) for group in groups if group]


def _is_rough(frames: Reals) -> bool:
    """The finest detail of a smooth signal is much changed by how it is rounded."""
    return bool(np.diff(frames[np.isfinite(frames)], 2).std() > _LEAST_ROUGHNESS)


def _ample(frames: Reals, moving: list[int]) -> list[int]:
    """The channels, if the baseline is long enough to give each charts of its own."""
    steps = np.isfinite(frames).any(axis=1).sum()
    return moving if steps >= _STEPS_FOR_CHARTS * (len(moving) ** 2 - 1) else []


def _steady(frames: Reals, moving: list[int]) -> list[int]:
    """A chart on a channel's stored states takes its wandering for a change."""
    centred = folds.centred(frames)
    return [place for place in _ample(frames, moving) if is_steady(centred[:, place])]

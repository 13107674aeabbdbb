"""Files that declare each channel's rate: WFDB and EDF."""

from collections.abc import Sequence

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.errors import UserError
from ecg_recording.runs import channels
from ecg_recording.runs.names import Label
from ecg_recording.runs.options import MAX_RATE_HZ, RunOptions
from ecg_recording.runs.source import Source

MIN_RATE_HZ = 1e-4  # judged: a rating every few hours


class SampledChannels:
    """Turns stretches of a file's channels into records."""

    def __init__(
        self,
        source: Source,
        options: RunOptions,
        labels: Sequence[Label],
        rates_hz: Sequence[float],
    ) -> None:
        self._source = source
        self._rates_hz = rates_hz
        self._chosen = channels.choose(labels, options, source)
        if not self._chosen and len(labels) == 1 and not labels[0].text:
            self._chosen["ecg"] = channels.Channel(0, labels[0])
            source.warn("took its only channel, which has no name, as the ECG")
        channels.leave_out_worn(self._chosen, options, source)
        self._groups = channels.groups_of(self._chosen, source)
        channels.note_unused(labels, self._chosen, source)
        if not self._groups:
            raise channels.no_signal(labels)
        self.wanted = sorted({self._chosen[signal].index for signal in source.origins})
        for group in self._groups:
            self._check(group)
        declared = [rates_hz[index] for index in self.wanted]
        if options.rate_hz and not np.isclose(options.rate_hz, declared, rtol=1e-3).any():
            source.warn(f"--rate isn't used, as the file declares a rate of {declared[0]:g} Hz")

    def add(self, start_s: float, stretch: dict[int, Floats]) -> None:
        """Take the samples of each wanted channel, all from the same moment on."""
        for group in self._groups:
            lead = self._members(group)[0]
            rate_hz, count = self._rates_hz[lead.index], len(stretch[lead.index])
            if not count:
                continue
            values = np.full((count, len(group.signals)), np.nan)
            for column, signal in enumerate(group.signals):
                if channel := self._chosen.get(signal):
                    values[:, column] = stretch[channel.index] * channel.factor(signal)
            if group.is_waveform:
                timing = {"sample_period_s": 1 / rate_hz, "nominal_rate_hz": rate_hz}
                index = round(start_s * rate_hz)
                block = channels.make_block(
                    group, lead, values, time_s=start_s, first_index=index, **timing
                )
                self._source.add(group.topic, [block])
            else:
                times_s = start_s + np.arange(count) / rate_hz
                self._source.add(group.topic, channels.make_readings(group, times_s, values))

    def _members(self, group: channels.Group) -> list[channels.Channel]:
        return [self._chosen[signal] for signal in group.signals if signal in self._chosen]

    def _check(self, group: channels.Group) -> None:
        lead, *others = self._members(group)
        for other in others:
            if self._rates_hz[other.index] != self._rates_hz[lead.index]:
                raise UserError(f"{lead.name} and {other.name} belong together but differ in rate")
        rate_hz = self._rates_hz[lead.index]
        if group.is_waveform:
            channels.check_rate(group, lead, rate_hz)
        elif not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
            raise UserError(f"{lead.name} has a rate of {rate_hz:.6g} Hz, which no sensor has")

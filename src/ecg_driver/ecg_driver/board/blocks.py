"""Cutting a stream's frames into stamped blocks."""

import math
from typing import Any, NamedTuple

import numpy as np

from ecg_common import topics
from ecg_common.records import EcgBlock, Form, ImpedanceBlock, Losses, Site
from ecg_driver.board.clock import Pacer
from ecg_driver.board.settings import BoardSettings
from ecg_driver.board.streams import FrameStream, new_stream_id
from ecg_driver.formats import names
from ecg_driver.formats.frames import Frame
from ecg_driver.link import Publish

ECG_BLOCKS_HZ = topics.ECG_RAW.rate_hz
IMPEDANCE_BLOCKS_HZ = topics.IMPEDANCE_RAW.rate_hz
BACKLOG_S = 1.0  # frames that come this many seconds' worth at a time go out in blocks this long
CLOCK_STEP_S = 0.005

LEAD_TOPICS = {
    names.ECG: topics.ECG_RAW,
    names.SEAT: topics.ECG_SEAT_RAW,
    names.REFERENCE: topics.ECG_REFERENCE_RAW,
}
FORM_CHANNELS = {
    Form.MAGNITUDE: names.MAGNITUDE,
    Form.I_Q: names.I_Q,
    Form.LEVEL_VARIATION: names.LEVEL_VARIATION,
}
_FORMS = {channels: form for form, channels in FORM_CHANNELS.items()}


def published_leads(settings: BoardSettings) -> tuple[str, ...]:
    """The ECG leads that a board with these settings may publish."""
    if settings.impedance_only:
        return ()
    if settings.reference_only:
        return (names.REFERENCE,)
    return names.LEADS if settings.publish_reference else (names.ECG, names.SEAT)


class _Stamped(NamedTuple):
    frame: Frame
    time_s: float
    period_s: float


class BlockBuilder:
    """Cuts one stream's frames into blocks. `offset_s` turns its clock's times into the host's."""

    def __init__(
        self, stream: FrameStream, settings: BoardSettings, offset_s: float, publish: Publish
    ) -> None:
        self.stream = stream
        self._settings = settings
        self._offset_s = offset_s
        self._publish = publish
        self._id = stream.id
        self._pacer = Pacer(stream.clock)
        self._frames: list[Frame] = []
        self._first = 0
        self._arrival_s = 0.0
        self._impedance: list[_Stamped] = []
        self._impedance_end = stream.origin // stream.layout.impedance_divider
        self._impedance_frame: int | None = None  # the index of the last frame that had impedance

        channels = stream.layout.channels
        columns = {name: channels.index(name) for name in names.LEADS if name in channels}
        if settings.reference_only and names.ECG in columns:
            columns.setdefault(names.REFERENCE, columns[names.ECG])
        self._leads = {name: columns[name] for name in published_leads(settings) if name in columns}
        self._form = names.impedance_channels(channels) if settings.publish_impedance else ()

    def add(self, first: int, frames: list[Frame], arrival_s: float) -> None:
        """Take frames from index `first` on, and publish each block that they complete."""
        if first != self._first + len(self._frames):
            self._emit(len(self._frames))
            self._first = first
        self._frames += frames
        self._arrival_s = arrival_s
        rate_hz = self.stream.nominal_rate_hz
        while len(self._frames) > 2 * BACKLOG_S * rate_hz:
            self._emit(math.ceil(BACKLOG_S * rate_hz))
        while True:
            block = math.floor(self._first * ECG_BLOCKS_HZ / rate_hz + 1e-6)
            count = math.ceil((block + 1) * rate_hz / ECG_BLOCKS_HZ - 1e-6) - self._first
            if max(count, 1) > len(self._frames):
                return
            self._emit(max(count, 1))

    def flush(self) -> None:
        """Publish what is held, although its blocks aren't full."""
        self._emit(len(self._frames))
        self._emit_impedance()

    def follow_host_clock(self, offset_s: float) -> bool:
        """Whether the host's clock has stepped. If so, later blocks are another stream."""
        if abs(offset_s - self._offset_s) < CLOCK_STEP_S:
            return False
        self.flush()
        self._offset_s, self._id = offset_s, new_stream_id()
        return True

    def _emit(self, count: int) -> None:
        if not count:
            return
        frames, first = self._frames[:count], self._first
        del self._frames[:count]
        self._first += count
        time_s, period_s = self._pacer.place(first - self.stream.origin, count)
        sites = (Site[self._settings.ecg_site.upper()], Site.WHEEL_SEAT, Site.CHEST)
        for name, column in self._leads.items():
            block = EcgBlock(
                time_s + self._offset_s - self._settings.ecg_delay_of(self.stream.layout),
                samples=np.array([frame.values[column] for frame in frames], float),
                flags=np.array([frame.flags[column] for frame in frames], np.uint8),
                sample_period_s=period_s,
                nominal_rate_hz=self.stream.nominal_rate_hz,
                first_index=first,
                site=sites[names.LEADS.index(name)],
                **self._shared_fields(),
            )
            self._publish(LEAD_TOPICS[name], block)
        if self._form:
            for index, frame in enumerate(frames):
                if frame.has_impedance:
                    stamped = _Stamped(frame, time_s + index * period_s, period_s)
                    self._add_impedance(first + index, stamped)

    def _add_impedance(self, frame_index: int, sample: _Stamped) -> None:
        divider = self.stream.layout.impedance_divider
        if self._impedance_frame is not None:
            steps = frame_index - self._impedance_frame
            if steps > divider:
                self._emit_impedance()
                self._impedance_end += round(steps / divider) - 1
        self._impedance_frame = frame_index
        self._impedance.append(sample)
        self._impedance_end += 1
        if len(self._impedance) * divider * IMPEDANCE_BLOCKS_HZ >= self.stream.nominal_rate_hz:
            self._emit_impedance()

    def _emit_impedance(self) -> None:
        held, self._impedance = self._impedance, []
        if not held:
            return
        layout = self.stream.layout
        columns = [layout.channels.index(name) for name in self._form]
        values = np.array([[sample.frame.values[c] for sample in held] for c in columns], float)
        flags = np.array([[sample.frame.flags[c] for sample in held] for c in columns], np.uint8)
        periods_s = [sample.period_s for sample in held]
        period_s = periods_s[0] if len(set(periods_s)) == 1 else sum(periods_s) / len(held)
        block = ImpedanceBlock(
            held[0].time_s + self._offset_s,
            samples=values[0],
            second=values[1:].ravel(),
            flags=flags[0] | flags[-1],
            sample_period_s=period_s * layout.impedance_divider,
            nominal_rate_hz=self.stream.nominal_rate_hz / layout.impedance_divider,
            first_index=self._impedance_end - len(held),
            site=Site[self._settings.impedance_site.upper()],
            form=_FORMS[self._form],
            carrier_hz=self._settings.carrier_hz or math.nan,
            **self._shared_fields(),
        )
        self._publish(topics.IMPEDANCE_RAW, block)

    def _shared_fields(self) -> dict[str, Any]:
        layout = self.stream.layout
        return {
            "stream_id": self._id,
            "arrival_s": self._arrival_s + self._offset_s,
            "unit": "counts" if layout.rate_hz or self._settings.adc_bits else "",
            "losses": Losses.COUNTED if layout.counter_cycle else Losses.ESTIMATED,
        }

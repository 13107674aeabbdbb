"""From a lead's blocks to its beats, for as long as its rate and unit stay the same."""

import copy
import math
from collections.abc import Sequence

from ecg_common.records import EcgBlock, Lead
from ecg_processing.heart.artefacts import ArtefactScreen, WildSampleFilter
from ecg_processing.heart.complexes import AFTER_S, ComplexMeter, Detection
from ecg_processing.heart.detectors.base import Detector, Peak
from ecg_processing.heart.filtering import EcgFilter
from ecg_processing.heart.lead_buffer import BlockJoiner, LeadBuffer, Samples
from ecg_processing.heart.pace import PaceCheck

KEPT_S = 12.0  # covers the window of the FFT method


class BeatTracker:
    """Joins, screens and filters samples, and finds and measures their beats."""

    def __init__(self, lead: Lead, template: EcgBlock, detector: Detector) -> None:
        rate_hz = template.nominal_rate_hz
        self.decided_s = -math.inf  # every beat before this has been returned
        self._joiner = BlockJoiner(rate_hz)
        self._screen = ArtefactScreen(rate_hz)
        self._wild = WildSampleFilter(rate_hz)
        self._filter = EcgFilter(rate_hz)
        self._trace = LeadBuffer(template)
        self._flushed: LeadBuffer | None = None
        self._detector = detector
        self._peaks: list[Peak] = []
        self._meter = ComplexMeter(lead, rate_hz)
        self.pace = PaceCheck()

    @property
    def trace(self) -> LeadBuffer:
        """The lead's last seconds, filtered."""
        return self._flushed or self._trace

    def push(self, blocks: Sequence[EcgBlock]) -> list[Detection]:
        """Take at least one block, and return the beats that are now known."""
        self._flushed = None
        return self._push(self._joiner.join(blocks))

    def flush(self, final: bool = False) -> list[Detection]:
        """Bring out what a gap from here on would. Later pushes return those beats again.

        Unless it is `final`, a copy does it, so a lead that was only held up goes on as if nothing
        had happened.
        """
        if self._flushed:
            return []
        twin = self if final else copy.deepcopy(self)
        self._flushed = twin.trace
        return twin._push(twin._joiner.padding())

    def forget(self, before_s: float) -> None:
        """Drop what no result from `before_s` on will need."""
        self._trace.forget(min(before_s, self.decided_s) - KEPT_S)

    def _push(self, samples: Samples) -> list[Detection]:
        if not len(samples.values):
            return []
        values, flags = self._screen.push(samples.values, samples.flags)
        values = self._wild.push(values)
        trace = self._trace
        trace.extend(samples.times_s, flags, self._filter.push(values), samples.values)
        self.pace.update(trace)
        self._peaks += self._detector.push(values)

        measurable = trace.start + len(trace.filtered) - AFTER_S * trace.rate_hz
        ready = [peak for peak in self._peaks if peak.position < measurable]
        del self._peaks[: len(ready)]
        decided = max(min(self._detector.decided, measurable), ready[-1].position if ready else 0)
        index = max(math.ceil(decided) - trace.start, 0)
        self.decided_s = max(self.decided_s, float(trace.times_s[index]))
        return self._meter.measure(trace, ready) if ready else []

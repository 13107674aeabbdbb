"""Drawing an ECG, cutting it into blocks, and running the heart stage over them."""

from collections import defaultdict
from dataclasses import astuple
from itertools import pairwise

import numpy as np

from ecg_common import topics
from ecg_common.records import BeatTimes, EcgBlock
from ecg_processing.heart.settings import HeartSettings
from ecg_processing.heart.stage import HeartStage

RATE_HZ = 250.0
DETECTORS = ("neural", "histogram", "peak_band")


def rhythm(duration_s, bpm=72.0, sway=0.04):
    """Beat times, with intervals that breathing sways by a share of their length."""
    times_s = [0.6]
    while times_s[-1] < duration_s - 0.6:
        times_s.append(times_s[-1] + 60 / bpm * (1 + sway * np.sin(1.6 * times_s[-1])))
    return np.array(times_s[:-1])


def draw(beats_s, duration_s, rate_hz=RATE_HZ, t_height=0.3, noise=0.01, seed=0):
    """An ECG whose R waves are about 1 high."""
    times_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    ecg = noise * np.random.default_rng(seed).standard_normal(len(times_s))
    cycle = np.sqrt(min(np.median(np.diff(beats_s)), 1.3)) if len(beats_s) > 1 else 1.0
    waves = [(-0.17 * cycle, 0.02, 0.1), (-0.027, 0.008, -0.1), (0, 0.011, 1), (0.03, 0.01, -0.2)]
    for beat_s in beats_s:
        near = slice(*times_s.searchsorted((beat_s - 0.4, beat_s + 0.7)))
        for delay_s, width_s, height in (*waves, (0.28 * cycle, 0.05 * cycle, t_height)):
            ecg[near] += height * np.exp(-(((times_s[near] - beat_s - delay_s) / width_s) ** 2) / 2)
    return ecg


def span(start_s, end_s, rate_hz=RATE_HZ):
    return slice(round(start_s * rate_hz), round(end_s * rate_hz))


def cut(ecg, rate_hz=RATE_HZ, block_s=20.0, flags=None, topic=topics.ECG_RAW, start_s=0.0, **more):
    """The lead as items. `block_s` is a length, or the times of the cuts."""
    flags = np.zeros(len(ecg), np.uint8) if flags is None else flags
    cuts_s = block_s if np.ndim(block_s) else np.arange(0, len(ecg) / rate_hz, block_s)
    edges = np.unique(np.r_[0, np.round(cuts_s * rate_hz), len(ecg)].astype(int)).tolist()
    fields = {"sample_period_s": 1 / rate_hz, "nominal_rate_hz": rate_hz, **more}
    blocks = (
        EcgBlock(start_s + a / rate_hz, samples=ecg[a:b], flags=flags[a:b], first_index=a, **fields)
        for a, b in pairwise(edges)
    )
    return [(topic, block) for block in blocks]


def in_order(*leads):
    return sorted((item for lead in leads for item in lead), key=lambda item: item[1].last_s)


def without(items, start_s, end_s):
    return [item for item in items if not start_s <= item[1].time_s + 1e-9 < end_s]


def as_beat_times(beats_s, stretch_s=10.0):
    items = []
    for start_s in np.arange(0, beats_s[-1] + 1, stretch_s).tolist():
        inside = beats_s[(start_s <= beats_s) & (beats_s < start_s + stretch_s)]
        items.append((topics.BEAT_TIMES, BeatTimes(start_s, start_s + stretch_s, inside - start_s)))
    return items


class Results:
    def __init__(self, items, stage=None):
        self.stage = stage
        by_topic = defaultdict(list)
        for topic, record in items:
            by_topic[topic].append(record)
        self.beats, self.filtered = by_topic[topics.BEATS], by_topic[topics.ECG_FILTERED]
        self.quality, self.rates, self.rhythms, self.hrv = (
            {record.time_s: record for record in by_topic[topic]}
            for topic in (topics.SIGNAL_QUALITY, topics.HEART_RATE, topics.HEART_RHYTHM, topics.HRV)
        )
        self.shapes = by_topic[topics.QRS_SHAPE]
        self.times_s = np.array([beat.time_s for beat in self.beats])
        self.intervals_ms = np.array([beat.interval_ms for beat in self.beats])
        self.bpm = np.array([rate.heart_rate_bpm for rate in self.rates.values()])

    def seconds_of(self, kind):
        return [time_s for time_s, second in self.rhythms.items() if second.rhythm is kind]

    def waveform(self):
        columns = [(b.times_s, b.samples, b.flags) for b in self.filtered]
        return np.concatenate(columns, axis=1)

    def assert_equals(self, other):
        for name in ("beats", "quality", "rates", "rhythms", "hrv"):
            ours, theirs = (_numbers(getattr(results, name)) for results in (self, other))
            np.testing.assert_allclose(ours, theirs, rtol=1e-4, atol=1e-4, err_msg=name)
        assert [r.reason for r in self.rates.values()] == [r.reason for r in other.rates.values()]
        np.testing.assert_allclose(self.waveform(), other.waveform(), rtol=0, atol=1e-6)


def _numbers(records):
    records = records.values() if isinstance(records, dict) else records
    return [[field for field in astuple(each) if not isinstance(field, str)] for each in records]


def run(items, batch=1, **settings):
    stage = HeartStage(HeartSettings(**settings))
    batches = (items[first : first + batch] for first in range(0, len(items), batch))
    return Results(
        [item for each in batches for item in stage.process(each)] + stage.finish(), stage
    )


def delays_s(items, **settings):
    """Each beat's time, and how long after it the block that brought it out ended."""
    stage = HeartStage(HeartSettings(**settings))
    return np.transpose(
        [
            (beat.time_s, item[1].last_s - beat.time_s)
            for item in items
            for topic, beat in stage.process([item])
            if topic is topics.BEATS
        ]
    )


def outside(times_s, start_s, end_s):
    return times_s[(times_s < start_s) | (times_s > end_s)]


def assert_beats(found_s, true_s, within_s=0.02):
    assert len(found_s) == len(true_s), np.setxor1d(np.round(found_s, 1), np.round(true_s, 1))
    np.testing.assert_allclose(found_s, true_s, rtol=0, atol=within_s)

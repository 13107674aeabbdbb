"""Making breathing signals, and running the stage on them."""

from typing import NamedTuple

import numpy as np

from ecg_common.records import Beat, HeartRate, ImpedanceBlock
from ecg_common.topics import BEATS, BREATHS, HEART_RATE, IMPEDANCE_RAW, VENTILATION
from ecg_processing.ventilation.settings import VentilationSettings
from ecg_processing.ventilation.stage import VentilationStage
from ecg_simulator.simulation.drive import Drive
from ecg_simulator.simulation.scenario import Scenario

TIMES_S = np.arange(180 * 25) / 25


class Results(NamedTuple):
    breaths: list
    reports: list

    def column(self, name, start_s=45, end_s=np.inf):
        return np.array([getattr(r, name) for r in self.reports if start_s <= r.time_s <= end_s])

    def rates(self, start_s=45, end_s=np.inf):
        return self.column("breaths_per_min", start_s, end_s)


def measure(*batches, **settings):
    stage = VentilationStage(VentilationSettings(**settings))
    results = [item for batch in batches for item in stage.process(batch)] + stage.finish()
    return Results(*([r for t, r in results if t is topic] for topic in (BREATHS, VENTILATION)))


def simulate(duration_s=180, start_s=0.0, **settings):
    """A simulated drive's impedance, and its truth."""
    scenario = Scenario(sample_rate_hz=50, gnss_rate_hz=0, imu_rate_hz=0, **settings)
    run = Drive(scenario, start_s).until(duration_s)
    return [(IMPEDANCE_RAW, run[IMPEDANCE_RAW])], run.truth


def impedance(samples, rate_hz=25, **fields):
    fields = {"time_s": 0.0, "flags": np.zeros(len(samples), np.uint8), **fields}
    block = ImpedanceBlock(
        samples=samples, sample_period_s=1 / rate_hz, nominal_rate_hz=rate_hz, **fields
    )
    return [(IMPEDANCE_RAW, block)]


def sine(per_min, times_s=TIMES_S):
    return np.sin(2 * np.pi * per_min / 60 * times_s)


def hiss(size=0.01, seed=0):
    return np.random.default_rng(seed).normal(0, size, len(TIMES_S))


def heart(beats_s, amplitudes):
    """What the heart's stage publishes for these beats."""
    intervals_ms = np.diff(beats_s, prepend=np.nan) * 1000
    rows = enumerate(zip(beats_s, intervals_ms, amplitudes, strict=True))
    items = [(BEATS, Beat(at_s, n, ms, 1.0, True, n > 0, size)) for n, (at_s, ms, size) in rows]
    for tick in range(int(beats_s[0]) + 1, int(beats_s[-1]) + 1):
        count = int(np.searchsorted(beats_s, tick, side="right"))
        items.append((HEART_RATE, HeartRate(float(tick), 70.0, beat_count=count)))
    return sorted(items, key=lambda item: item[1].time_s)

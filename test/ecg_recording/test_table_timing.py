"""Stamps as loggers give them. Each sample's value is its number, so its true time is known."""

import numpy as np
import pytest

from ecg_common import topics
from run_reading import read, records, save, warned, waveform


def logged(folder, stamps_s, numbers=None, digits=6):
    numbers = range(len(stamps_s)) if numbers is None else numbers
    lines = [f"{t:.{digits}f},{n}" for t, n in zip(stamps_s.tolist(), numbers, strict=True)]
    return read(save(folder, ["time_s,ecg", *lines]))


def errors_s(run, true_s):
    times_s, numbers = waveform(run)
    known = ~np.isnan(numbers)
    return times_s[known] - true_s[numbers[known].astype(int)]


def gaps(run):
    times_s, numbers = waveform(run)
    return int((np.diff(times_s[~np.isnan(numbers)]) > 1.6 * np.median(np.diff(times_s))).sum())


def stalled(true_s):
    return np.where((true_s % 17 > 9) & (true_s % 17 < 9.8), true_s // 17 * 17 + 9.8, true_s)


NOISE = np.random.default_rng(1).uniform(-1, 1, 30_000)
STAMPS = {  # from true times to stamps, and how far the intervals between samples may be off
    "rounded to milliseconds": (lambda t: t.round(3), 1e-3),
    "rounded to centiseconds": (lambda t: t.round(2), 1.5e-3),
    "jittered a little": (lambda t: t + 4e-4 * NOISE, 2e-4),
    "jittered out of order": (lambda t: t + 5e-3 * NOISE, 1.5e-3),
    "in bursts of 16 ms": (lambda t: np.ceil(t / 0.016) * 0.016, 1.5e-3),
    "in uneven bursts": (
        lambda t: np.ceil(t / 0.04) * 0.04 + 0.008 * NOISE[(t / 0.04 + 1).astype(int)],
        3e-3,
    ),
    "in bursts of half a second": (lambda t: np.ceil(t * 2) / 2, 0.03),
    "in whole seconds": (np.floor, 0.08),
    "stalled now and then": (stalled, 2e-3),
}


@pytest.mark.parametrize("rate_hz", [360, 499.31, 700])
@pytest.mark.parametrize("kind", STAMPS)
def test_uneven_stamps_give_even_samples(kind, rate_hz, tmp_path):
    stamp, tolerance_s = STAMPS[kind]
    true_s = 3 + np.arange(30_000) / rate_hz
    run = logged(tmp_path, stamp(true_s))
    times_s, numbers = waveform(run)
    assert numbers.tolist() == list(range(30_000))
    assert np.ptp(errors_s(run, true_s)) < tolerance_s
    assert np.diff(times_s).min() > 0
    blocks = records(run, topics.ECG_RAW)
    assert [b.first_index for b in blocks[1:]] == [b.end_index for b in blocks[:-1]]
    assert {b.stream_id for b in blocks} == {0}
    assert blocks[0].nominal_rate_hz == pytest.approx(rate_hz, rel=0.005)


@pytest.mark.parametrize(
    "kind", ["rounded to milliseconds", "jittered a little", "in bursts of 16 ms"]
)
def test_lost_rows_stay_gaps(kind, tmp_path):
    true_s = 3 + np.arange(30_000) / 500
    kept = np.ones(30_000, bool)
    kept[5000:5040] = kept[12_040:12_140] = kept[20_000:25_000] = False
    run = logged(tmp_path, STAMPS[kind][0](true_s)[kept], np.flatnonzero(kept))
    assert np.ptp(errors_s(run, true_s)) < 0.008
    assert gaps(run) == 3


def test_single_lost_rows_move_no_other(tmp_path):
    true_s = np.arange(30_000) / 500
    kept = NOISE < 0.9
    run = logged(tmp_path, true_s[kept], np.flatnonzero(kept))
    assert np.abs(errors_s(run, true_s)).max() < 1e-9


def test_leads_off_in_a_serial_monitors_bursts_moves_no_sample(tmp_path):
    true_s = np.arange(5000) / 250
    lines = (f"12:00:{n // 8 * 0.032:06.3f} -> {n if n % 300 > 5 else '!'}" for n in range(5000))
    run = read(save(tmp_path, lines))
    assert np.ptp(errors_s(run, true_s)) < 0.001
    assert warned(run, "lacks 102 samples")


def test_a_long_file_is_fitted_in_parts_that_follow_on(tmp_path):
    true_s = 3 + np.arange(200_000) / 499.31
    run = logged(tmp_path, STAMPS["in bursts of 16 ms"][0](true_s))
    blocks = records(run, topics.ECG_RAW)
    assert [b.first_index for b in blocks[1:]] == [b.end_index for b in blocks[:-1]]
    assert np.ptp(errors_s(run, true_s)) < 2 / 499.31


def test_a_wandering_rate_is_followed(tmp_path):
    true_s = np.cumsum(0.004 * (1 + 0.01 * np.sin(np.arange(30_000) / 2000) + 0.02 * NOISE))
    assert np.abs(errors_s(logged(tmp_path, true_s), true_s)).max() < 0.002


def test_a_change_of_rate_is_reported_and_moves_no_sample(tmp_path):
    true_s = np.cumsum(np.repeat([0.004, 0.002], 75_000))
    run = logged(tmp_path, true_s)
    assert warned(run, "rate of ecg changes")
    assert np.percentile(np.abs(errors_s(run, true_s)), 95) < 0.002


def test_micros_starts_again_after_71_minutes(tmp_path):
    micros = 2**32 - 3_000_000 + 4000 * np.arange(2000)
    run = read(save(tmp_path, ["micros,ecg", *(f"{t % 2**32},{n}" for n, t in enumerate(micros))]))
    assert np.abs(errors_s(run, micros / 1e6)).max() < 1e-6


@pytest.mark.parametrize("garbled_s", [0.004, 99_999.0])
@pytest.mark.parametrize("row", [0, 700, 1999])
def test_a_garbled_time_costs_only_its_row(row, garbled_s, tmp_path):
    true_s = 100 + np.arange(2000) / 250
    stamps_s = true_s.copy()
    stamps_s[row] = garbled_s
    run = logged(tmp_path, stamps_s)
    assert len(errors_s(run, true_s)) == 1999
    assert np.abs(errors_s(run, true_s)).max() < 1e-6
    assert warned(run, f"line {row + 2}")

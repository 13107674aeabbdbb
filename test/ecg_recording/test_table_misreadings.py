"""Tables that are easy to read wrongly, and the advice that a refusal gives."""

import re
from itertools import groupby

import numpy as np
import pytest

from device_samples import BEATS_S, ECG, ENDS, INTERVALS_MS, START, START_S, TRACK, clock_digits
from ecg_common import topics
from ecg_common.errors import UserError
from run_reading import beat_times, read, save, series, warned, waveform


def by_second(form, separator):
    """As a strap sends them: the intervals that ended in the last second."""
    seconds = groupby(ENDS, key=lambda end: int(np.ceil(end[0])))
    return [form.format(START_S + s, separator.join(str(ms) for _, ms in e)) for s, e in seconds]


def held(signed):
    times_s = np.arange(BEATS_S[1], BEATS_S[-1] + 0.2, 0.056)
    beats = np.searchsorted(BEATS_S[1:], times_s, "right") - 1
    values = np.array(INTERVALS_MS)[beats] * (-1) ** (beats * signed)
    return ["time_s,RtoR", *(f"{t:.3f},{v / 1000}" for t, v in zip(times_s, values, strict=True))]


INTERVALS = {
    "two in a cell": ["timestamp,hr,rr", *by_second("{},73,{}", " ")],
    "two in a quoted cell": ["timestamp,rr,hr", *by_second('{},"{}",73', ",")],
    "a list in a cell": ["timestamp,rr,hr", *by_second('{},"[{}]",73', ", ")],
    "two with semicolons": ["timestamp,rr", *by_second("{},{}", ";")],
    "two past the header's end": ["timestamp,hr,rr", *by_second("{},73,{}", ",")],
    "two columns": ["timestamp,rr1,rr2", *by_second("{},{}", ",")],
    "lists, some empty": ["rr", *(cell for ms in INTERVALS_MS for cell in (f"[{ms}]", "[]"))],
    "between bars, padded": ["rr", *(f"{ms / 1000}|65.535|65.535" for ms in INTERVALS_MS)],
    "on one line": [" ".join(map(str, INTERVALS_MS))],
    "on one line, with commas": [",".join(map(str, INTERVALS_MS))],
    "on one line, in seconds": [";".join(f"0,{ms}" for ms in INTERVALS_MS)],
    "ten to a line": [
        "RR",
        *(" ".join(map(str, INTERVALS_MS[n : n + 10])) for n in range(0, 200, 10)),
    ],
    "held, with a sign": held(True),
    "held": held(False),
    "three decimals": ["time_s,rr_ms", *(f"{t + 1:.3f},{ms}" for t, ms in ENDS)],
}


@pytest.mark.parametrize("form", INTERVALS)
def test_every_beat_once(form, tmp_path):
    intervals_ms = 1000 * np.diff(beat_times(read(save(tmp_path, INTERVALS[form]))))
    np.testing.assert_allclose(intervals_ms, INTERVALS_MS, atol=0.01)


@pytest.mark.parametrize("ticks", [1.024, 1])
@pytest.mark.parametrize("kept", [ENDS, ENDS[:90] + ENDS[110:]])
def test_the_stamps_show_whether_intervals_are_in_1024ths(ticks, kept, tmp_path):
    rows = (f"{START_S + np.ceil(t):.0f}000,{ms * ticks:.0f}" for t, ms in kept)
    run = read(save(tmp_path, ["timestamp,rr", *rows]))
    np.testing.assert_allclose(np.diff(beat_times(run))[:90], np.diff(BEATS_S)[:90], atol=6e-4)
    assert len(beat_times(run)) == len(kept) + 1 + (kept is not ENDS)
    assert warned(run, "1/1024") == (ticks != 1)


@pytest.mark.parametrize("mark", ["", "0"])
def test_a_second_without_a_beat_is_no_beat_and_no_gap(mark, tmp_path):
    slow = {int(np.ceil(1.5 * t)): round(1.5 * ms) for t, ms in ENDS}
    rows = (f"{START_S + second},{slow.get(second, mark)}" for second in range(max(slow) + 1))
    run = read(save(tmp_path, ["timestamp,rr_ms", *rows]))
    np.testing.assert_allclose(1000 * np.diff(beat_times(run)), list(slow.values()), atol=0.01)


def test_one_missing_beat_moves_no_other(tmp_path):
    rows = (f"{t},{ms}" for n, (t, ms) in enumerate(ENDS) if n % 5 != 3)
    run = read(save(tmp_path, ["time_s,ibi", *rows]))
    np.testing.assert_allclose(beat_times(run), BEATS_S, atol=1e-9)


def test_intervals_that_run_ahead_of_their_stamps_are_counted(tmp_path):
    rows = (f"{START_S + np.ceil(t / 1.06):.0f},{ms}" for t, ms in ENDS)
    run = read(save(tmp_path, ["timestamp,rr", *rows]))
    assert warned(run, "run ahead")


@pytest.mark.parametrize(("stamped_row", "mark"), [(0, ""), (72, ""), (72, "0")])
@pytest.mark.parametrize("width", [0, 340])  # wide rows put the lost packet at half a megabyte
def test_one_stamp_a_packet(stamped_row, mark, width, tmp_path):
    kept = [n for n in range(3000) if n // 73 != 20]
    stamps = {n: f"{1000 * (START_S + n / 130):.0f}" for n in range(stamped_row, 3000, 73)}
    rows = (f"{stamps.get(n, mark)},{n}".ljust(width) for n in kept)
    run = read(save(tmp_path, ["timestamp,ecg", *rows]))
    times_s, numbers = waveform(run)
    known = ~np.isnan(numbers)
    assert numbers[known].tolist() == kept
    np.testing.assert_allclose(times_s[known], np.array(kept) / 130, atol=0.003)


TIMES = {
    "HHMMSS": (clock_digits, None),
    "HHMMSS, through a spreadsheet": (lambda t: f"{float(clock_digits(t)):g}", None),
    "HHMMSS over midnight": (lambda t: clock_digits(t + 52_170), None),
    "HHMMSS with milliseconds": (lambda t: clock_digits(t + 3600).replace(".", "") + "0", None),
    "YYYYMMDDHHMMSS": (lambda t: "20250314" + clock_digits(t)[:6], START),
    "a spreadsheet's days": (
        lambda t: f"{45_730 + (34_200 + t) / 86_400:.10f}",
        START,
    ),
    "seconds that start like a time": (lambda t: 93_000 + t, None),
}


@pytest.mark.parametrize("form", TIMES)
def test_the_true_duration(form, tmp_path):
    stamp, start = TIMES[form]
    run = read(save(tmp_path, ["time,lat,lon", *(f"{stamp(t)},{a},{o}" for t, a, o in TRACK)]))
    np.testing.assert_allclose(np.diff(series(run, topics.FIX)[:, 0]), 1, atol=1e-4)
    assert run.local_start == start


def test_hhmmss_that_shows_only_far_into_the_file(tmp_path):
    rows = (f"{clock_digits(3655 + n / 100)},{n}".ljust(1200) for n in range(900))
    run = read(save(tmp_path, ["time,ecg", *rows]))
    assert (np.ptp(waveform(run)[0]), warned(run, "HHMMSS")) == (pytest.approx(8.99), True)


def test_a_constant_column_is_not_the_ecg(tmp_path):
    path = save(tmp_path, ["time_s,ECG1,ECG2", *(f"{n / 250},128,{v}" for n, v in enumerate(ECG))])
    assert waveform(read(path))[1].tolist() == ECG


@pytest.mark.parametrize(
    ("name", "title"),
    [("run.txt", "# Labels: Resp"), ("run.txt", "Respiration belt"), ("s01_breathing.txt", "#")],
)
def test_what_is_labelled_as_breathing_is_no_ecg(name, title, tmp_path):
    path = save(tmp_path, [title, "# Sampling rate: 250 Hz", *map(str, ECG)], name)
    assert read(path).topics == {topics.IMPEDANCE_RAW}


def test_what_is_labelled_as_another_signal_is_refused(tmp_path):
    path = save(tmp_path, map(str, ECG), "s01_ppg.txt")
    with pytest.raises(UserError, match=r"labelled as ppg.*--column ecg=1"):
        read(path, rate_hz=250)
    assert waveform(read(path, rate_hz=250, columns={"ecg": "1"}))[1].tolist() == ECG


def refusal(path, **options):
    with pytest.raises(UserError) as caught:
        read(path, **options)
    return str(caught.value)


def test_a_name_that_is_printed_can_be_typed_back(tmp_path):
    names = ["time_s", "Amplifier_0000_Channel_one_24BIT_calibrated", "driver's", "x" * 300]
    path = save(tmp_path, [",".join(names), *(f"{n / 250},{v},{v},{v}" for n, v in enumerate(ECG))])
    printed = re.search("among (.*);", refusal(path))[1].split(", ")
    for name in printed[1:]:
        assert waveform(read(path, columns={"ecg": name}))[1].tolist() == ECG
    assert len(printed) == 4


def test_advice_for_a_table_with_no_header_offers_no_counter_as_time(tmp_path):
    path = save(tmp_path, (f"{n % 16}\t0\t{v}" for n, v in enumerate(ECG)))
    assert refusal(path).endswith("--column ecg=3 with --rate")
    assert "counter" in refusal(path, columns={"time_s": "1", "ecg": "3"}, time_unit="s")


def test_no_option_is_offered_that_would_give_a_wrong_run(tmp_path):
    each_second = ["time_s,rr_ms", *(f"{n},{ms}" for n, ms in enumerate(INTERVALS_MS))]
    assert "--" not in refusal(save(tmp_path, each_second))
    assert "interval_ms" not in refusal(save(tmp_path, map(str, ECG)))
    assert "aren't one a beat" in refusal(save(tmp_path, held(False)), columns={"time_s": "none"})
    days = [f"{45_730 + t / 86_400:.10f},{lat},{lon}" for t, lat, lon in TRACK]
    assert "unit of its times is wrong" in refusal(
        save(tmp_path, ["time,lat,lon", *days]), time_unit="s"
    )


def test_steering_and_lane_offset(tmp_path):
    header = "time_s,Steering angle (rad),lane_offset_m"
    run = read(save(tmp_path, [header, *(f"{n / 20},0.1,-0.3" for n in range(40))]))
    assert series(run, topics.STEERING)[-1] == pytest.approx([1.95, 5.7296], abs=1e-4)
    assert series(run, topics.LANE_OFFSET)[-1].tolist() == [1.95, -0.3]

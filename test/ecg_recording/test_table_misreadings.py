"""Tables that are easy to read wrongly, and the advice that a refusal gives."""

import re
from itertools import groupby

import numpy as np
import pytest

from device_samples import BEATS_S, ECG, ENDS, INTERVALS_MS, START, START_S, TRACK, clock_digits
from ecg_common import topics
from ecg_common.errors import UserError
from run_reading import beat_times, read, records, save, series, warned, waveform


def by_second(form, separator):
    """As a strap sends them: the intervals that ended in the last second."""
    seconds = groupby(ENDS, key=lambda end: int(np.ceil(end[0])))
    return [form.format(START_S + s, separator.join(str(ms) for _, ms in e)) for s, e in seconds]


def held(signed):
    times_s = np.arange(BEATS_S[1], BEATS_S[-1] + 0.2, 0.056)
    beats = np.searchsorted(BEATS_S[1:], times_s, "right") - 1
    values = np.array(INTERVALS_MS)[beats] * (-1) ** (beats * signed)
    return ["time_s,RtoR", *(f"{t:.3f},{v / 1000}" for t, v in zip(times_s, values, strict=True))]


PAIRS = list(zip(INTERVALS_MS[::2], INTERVALS_MS[1::2], strict=True))
INTERVALS = {
    "two in a cell": ["timestamp,hr,rr", *by_second("{},73,{}", " ")],
    "two in a quoted cell": ["timestamp,rr,hr", *by_second('{},"{}",73', ",")],
    "a list in a cell": ["timestamp,rr,hr", *by_second('{},"[{}]",73', ", ")],
    "two with semicolons": ["timestamp,rr", *by_second("{},{}", ";")],
    "two past the header's end": ["timestamp,hr,rr", *by_second("{},73,{}", ",")],
    "two columns": ["timestamp,rr1,rr2", *by_second("{},{}", ",")],
    "lists, some empty": ["rr", *(cell for ms in INTERVALS_MS for cell in (f"[{ms}]", "[]"))],
    "between bars, padded": ["rr", *(f"{ms / 1000}|65.535|65.535" for ms in INTERVALS_MS)],
    "padded, and rounded": ["rr", *(cell for ms in INTERVALS_MS for cell in (f"0.{ms}", "65.54"))],
    "padded rows": ["RR", *(f"{ms},65535,65535" for ms in INTERVALS_MS)],
    "only quoted pairs": ["rr", *(f'"{a},{b}"' for a, b in PAIRS)],
    "only quoted pairs, spaced": ["rr", *(f'"{a}, {b}"' for a, b in PAIRS)],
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


@pytest.mark.parametrize("rate_hz", [2, 4])
def test_intervals_that_are_held_on_even_rows_with_no_times(rate_hz, tmp_path):
    beats = np.searchsorted(BEATS_S[1:], np.arange(0, BEATS_S[-1], 1 / rate_hz))
    run = read(save(tmp_path, ["rr_ms", *(str(INTERVALS_MS[beat]) for beat in beats)]))
    assert warned(run, "if it was resampled")


def test_a_steady_heart_on_a_coarse_clock_is_not_called_resampled(tmp_path):
    ticks = np.rint(128 * np.cumsum(np.random.default_rng(1).normal(0.6, 0.003, 300)))
    assert not read(
        save(tmp_path, ["rr_ms", *(f"{n / 0.128:.0f}" for n in np.diff(ticks))])
    ).warnings


def test_a_pause_among_intervals_is_named(tmp_path):
    run = read(save(tmp_path, ["rr_ms", *map(str, [*INTERVALS_MS, 60_000, *INTERVALS_MS])]))
    assert warned(run, "1 values of over 30 s")


@pytest.mark.parametrize(
    ("heading", "bad", "good", "warning"),
    [
        ("blocker", "yes", "no", "left out 5 intervals"),
        ("artefact", "x", "", "left out 5 intervals"),
        ("valid", "FALSCH", "WAHR", "left out 5 intervals"),
        ("artifact", "ectopic", "normal", "artifact isn't used"),
    ],
)
def test_flags_in_words(heading, bad, good, warning, tmp_path):
    rows = [f"{ms},{bad if 50 <= n < 55 else good}" for n, ms in enumerate(INTERVALS_MS)]
    run = read(save(tmp_path, [f"rr_ms,{heading}", *rows]))
    assert warned(run, warning)
    assert beat_times(run)[-1] == pytest.approx(BEATS_S[-1])


def test_steep_r_waves_are_no_wrapped_samples(tmp_path):
    samples = [900 + n // 80 if n % 80 == 40 else 300 + n % 7 for n in range(2000)]
    run = read(save(tmp_path, ["ecg", *map(str, samples)]), rate_hz=100)
    assert waveform(run)[1].tolist() == samples


def sentence(second):
    body = f"GPRMC,1410{second:02}.00,A,4800.{second:03},N,01100.000,E,40.0,0.0,030625,,,A"
    return f"${body}*{np.bitwise_xor.reduce(list(body.encode())):02X}"


@pytest.mark.parametrize(
    ("heading", "row", "latitude"),
    [
        ("time_s,lat,lon,raw", "{0},50,11,{1}", 50),
        ("time_s,speed,raw", '{0},20,"{1}"', 48),
        ("id,utc,status,lat,ns,lon,ew,speed,course,date,variation,side,mode", "{1}", 48),
    ],
)
def test_a_track_is_found_beside_raw_nmea_or_in_it(heading, row, latitude, tmp_path):
    run = read(save(tmp_path, [heading, *(row.format(n, sentence(n)) for n in range(30))]))
    assert series(run, topics.FIX)[:, 1] == pytest.approx([latitude] * 30, abs=0.001)


def test_a_table_whose_sentences_start_late_stays_a_table(tmp_path):
    rows = [f"{n / 10},0.2,{sentence(n // 10) if n and not n % 10 else ''}" for n in range(50)]
    run = read(save(tmp_path, ["time_s,accel_x,raw", *rows]))
    assert len(series(run, topics.IMU)) == 50
    assert warned(run, "NMEA sentences aren't read")


@pytest.mark.parametrize("unit", ["km/hr", "GPS, km/h", "kilometres per hour"])
def test_other_spellings_of_a_speeds_unit(unit, tmp_path):
    run = read(save(tmp_path, [f"time_s;Speed ({unit})", "0;72", "1;72", "2;72"]))
    assert series(run, topics.VEL)[:, 1] == pytest.approx([20] * 3)


@pytest.mark.parametrize("heading", ["Participant #", "Teilnehmer", "pid"])
def test_other_headings_for_who_gave_a_rating(heading, tmp_path):
    rows = [f"{'AB'[n % 2]};{100 * n};{3 + n}" for n in range(4)]
    with pytest.raises(UserError, match="2 people"):
        read(save(tmp_path, [f"{heading};time_s;kss", *rows]))


def test_a_rating_with_no_time_is_given_none(tmp_path):
    run = read(save(tmp_path, ["time_s,kss", "0,3", "300,4", ",6", "1500,7"]))
    assert [rating.time_s for rating in records(run, topics.KSS)] == [0, 300, 1500]
    assert warned(run, "no time")


@pytest.mark.parametrize("row", ["{0}\t{1}", "{1}"])
def test_labcharts_comments_lose_no_sample(row, tmp_path):
    rows = [row.format(n / 250, value) + "\t#* go" * (n % 300 == 0) for n, value in enumerate(ECG)]
    run = read(save(tmp_path, ["Interval=\t0.004 s", "ChannelTitle=\tECG", *rows], "a.txt"))
    assert waveform(run)[1] == pytest.approx(ECG)


def test_a_vbo_column_whose_name_is_two_abbreviated_words(tmp_path):
    lines = ["[header]", "time", "latitude", "longitude", "battery voltage"]
    lines += ["[column names]", "time lat long batt volt", "[data]"]
    lines += [f"1410{n:02}.00 +2880.0 -0660.0 12" for n in range(20)]
    assert len(series(read(save(tmp_path, lines, "a.vbo")), topics.FIX)) == 20


def test_decimal_commas_under_a_title_that_is_parted_by_commas(tmp_path):
    millivolts = np.round(np.sin(np.arange(600) / 9), 3)
    rows = [f"{value:.3f}".replace(".", ",") for value in millivolts]
    run = read(save(tmp_path, ["Sample rate,500 Hz", "Lead,I", "", *rows]))
    assert waveform(run)[1] == pytest.approx(millivolts)


def test_an_ecgs_counter_is_not_the_ecg(tmp_path):
    rows = [f"{n / 250},{n % 16},{value}" for n, value in enumerate(ECG)]
    run = read(save(tmp_path, ["time_s,ECG_counter,ECG_signal", *rows]))
    assert waveform(run)[1] == pytest.approx(ECG)

"""Grading the wheel against a reference that has a clock of its own."""

import numpy as np
import pytest

import wheelbeat
from ecg_common import topics
from ecg_common.records import Site
from ecg_recording.runs import open_run
from ecg_simulator.simulation.drive import Drive
from ecg_simulator.simulation.scenario import Scenario
from scenes import beat_times
from support import WHEELBEAT, wait_for
from wheelbeat.analysis.clock_alignment import AlignmentError, find_alignment

LENGTH_S = 150


def heart(duration_s, spread_s=0.02, seed=0):
    return np.array(beat_times(duration_s, seed=seed, noise_s=lambda time_s: spread_s))


def as_a_wheel_sees(true_s, off_s=20, every_s=45):
    """With the hands often off, some false beats, and 2 ms of jitter."""
    random = np.random.default_rng(1)
    seen_s = true_s[true_s % every_s > off_s]
    false_s = random.choice(seen_s, len(seen_s) // 30, replace=False) + 0.4
    return np.sort(np.append(seen_s + random.normal(0, 0.002, len(seen_s)), false_s))


@pytest.mark.parametrize(
    ("duration_s", "offset_s", "drift_ppm", "hands"),
    [
        (600, 0, 0, {}),
        (600, 0.3, 0, {}),
        (600, 0.91, 0, {}),  # one whole beat
        (7200, 7, 200, {}),
        (1200, -45, -3000, {}),
        (1200, 1.7e9, 50, {"off_s": 2, "every_s": 7}),
    ],
)
def test_offset_and_drift_are_found(duration_s, offset_s, drift_ppm, hands):
    true_s = heart(duration_s)
    reference_s = offset_s + true_s[50:] * (1 + drift_ppm / 1e6)
    found = find_alignment(as_a_wheel_sees(true_s, **hands), reference_s, 0.0)
    assert found.offset_s == pytest.approx(offset_s, abs=0.001)
    assert 1e6 * found.drift == pytest.approx(drift_ppm, abs=2)


@pytest.mark.parametrize("seed", range(1, 6))
def test_another_persons_heart_is_refused(seed):
    with pytest.raises(AlignmentError, match="no offset and drift"):
        find_alignment(as_a_wheel_sees(heart(120 * seed)), heart(900, seed=seed), 0.0)


@pytest.mark.parametrize("step_s", [0.9, 12])
def test_a_clock_that_jumps_is_refused(step_s):
    true_s = heart(900)
    with pytest.raises(AlignmentError, match=f"jumps by {step_s:.1f} s"):
        find_alignment(as_a_wheel_sees(true_s), true_s + step_s * (true_s > 700), 0.0)


def test_a_paced_heart_is_graded_only_as_it_is_stamped():
    true_s = heart(300, spread_s=0)
    assert find_alignment(as_a_wheel_sees(true_s), true_s, 0.0).offset_s == pytest.approx(
        0, abs=0.001
    )
    with pytest.raises(AlignmentError):
        find_alignment(as_a_wheel_sees(true_s), true_s + 7, 0.0)


def simulated(seed):
    no_others = {"imu_rate_hz": 0, "gnss_rate_hz": 0, "impedance_rate_hz": 0}
    hands = {"hands_off_every_s": 60, "hands_off_s": 10}
    scenario = Scenario(seed=seed, sample_rate_hz=250, reference_lead=True, **no_others, **hands)
    return Drive(scenario).until(LENGTH_S)


@pytest.fixture(scope="module")
def drive():
    return simulated(seed=0)


def save(path, **columns):
    rows = np.column_stack(list(columns.values()))
    np.savetxt(path, rows, "%.6f", ",", header=",".join(columns), comments="")


def analysed(folder, drive, **reference):
    folder.mkdir()
    wheel = drive[topics.ECG_RAW]
    save(folder / "wheel.csv", time_s=wheel.times_s, ecg=wheel.samples)
    save(folder / "chest.csv", **reference)
    return wheelbeat.analyze(folder)


def test_a_lead_that_is_7_s_off_and_drifts_gives_an_aligned_ones_figures(tmp_path, drive):
    chest = drive[topics.ECG_REFERENCE_RAW]
    own_clock_s = 7 + chest.times_s * (1 + 200e-6)
    aligned = analysed(tmp_path / "a", drive, time_s=chest.times_s, ecg_reference=chest.samples)
    shifted = analysed(tmp_path / "b", drive, time_s=own_clock_s, ecg_reference=chest.samples)
    wanted, found = aligned.summary["figures"], shifted.summary["figures"]

    assert found["reference"]["offset_s"] == pytest.approx(7, abs=0.01)
    assert found["reference"]["drift_ppm"] == pytest.approx(200, abs=10)
    assert 80 < wanted["contexts"]["all"]["detection_percent"] < 90
    for name in ("beats", "detection_percent", "false_beats", "d_percent", "a_percent", "snr_db"):
        assert found["contexts"]["all"][name] == pytest.approx(
            wanted["contexts"]["all"][name], abs=0.1
        )
    for name, figures in wanted["agreement"].items():
        assert found["agreement"][name] == pytest.approx(figures, abs=0.05)
    assert found["usable_percent"] == wanted["usable_percent"]
    assert not any("aligned" in warning for warning in aligned.warnings)
    assert any("s ahead at the start, and ran" in warning for warning in shifted.warnings)
    assert "Its clock was aligned" in (shifted.save(tmp_path / "out") / "report.html").read_text()


def test_a_straps_intervals_may_be_the_reference(tmp_path, drive):
    intervals_ms = np.round(1000 * np.diff(drive.truth.beats_s[10:]))  # put on late, with no times
    results = analysed(tmp_path / "run", drive, rr_ms=intervals_ms)
    figures = results.summary["figures"]
    assert figures["reference"]["kind"] == "reference beat list in chest.csv"
    assert figures["reference"]["offset_s"] == pytest.approx(-drive.truth.beats_s[10], abs=1)
    assert figures["contexts"]["all"]["false_beats"] == 0
    assert 80 < figures["contexts"]["all"]["detection_percent"] < 90
    assert figures["agreement"]["interval"]["rms_error"] < 2
    assert set(results.beats["lead"]) == {"wheel"}


def test_a_lead_that_cant_be_aligned_condemns_no_wheel(tmp_path, drive):
    other = simulated(seed=1)[topics.ECG_REFERENCE_RAW]
    results = analysed(tmp_path / "run", drive, time_s=other.times_s, ecg_reference=other.samples)
    figures = results.summary["figures"]
    assert (figures["beats_occurred"], figures["agreement"]) == ("estimated", {})
    assert figures["contexts"]["all"]["detection_percent"] > 80
    assert any("nothing is graded against the reference lead" in w for w in results.warnings)


def test_a_dead_wheel_is_graded_against_the_lead_in_its_own_file(drive):
    chest = drive[topics.ECG_REFERENCE_RAW].samples[:5000]
    results = wheelbeat.analyze({"ecg": 0 * chest, "ecg_reference": chest}, rate_hz=250)
    assert results.summary["figures"]["contexts"]["all"]["detection_percent"] == 0


def test_a_second_board_is_recorded_as_the_reference(start, port, terminals, probe, tmp_path):
    wheel, chest = probe.collect(topics.ECG_RAW), probe.collect(topics.ECG_REFERENCE_RAW)
    second = terminals("chest")
    boards = ("--port", port, "--reference-port", second.path)
    graph = start(*WHEELBEAT, "run", *boards, "--record", tmp_path / "runs")
    with second.playing([(step / 125, b"%d\r\n" % (step % 99)) for step in range(15_000)]):
        wait_for(lambda: min(len(wheel), len(chest)) > 50, "both leads")
    assert graph.interrupt() == 0
    assert {block.site for block in wheel} == {Site.WHEEL_WHEEL}
    assert {(block.site, block.samples.max() < 99) for block in chest} == {(Site.CHEST, True)}
    assert open_run(tmp_path / "runs").topics >= {topics.ECG_RAW, topics.ECG_REFERENCE_RAW}

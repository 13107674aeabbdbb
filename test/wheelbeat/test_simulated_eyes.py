"""The simulated driver's eyes, from the files that the simulator writes to the result tables."""

import numpy as np
import pandas as pd
import pytest

import wheelbeat
from ecg_simulator.playback.files import write_run
from ecg_simulator.playback.settings import SimulatorSettings

ONLY_EYES = {"sample_rate_hz": 100, "impedance_rate_hz": 0, "gnss_rate_hz": 0, "imu_rate_hz": 0}


@pytest.mark.parametrize(("bag", "rate_hz"), [(True, 15), (False, 60)])
def test_the_true_closures_are_found_and_grow_longer(bag, rate_hz, tmp_path):
    tiring = {"duration_s": 150, "drowsy_after_s": 60, "drowsy_onset_s": 10}
    settings = SimulatorSettings(eye_rate_hz=rate_hz, **tiring, **ONLY_EYES)
    write_run(settings, tmp_path / "run", bag=bag)
    results = wheelbeat.analyze(tmp_path / "run")

    truth = pd.read_csv(tmp_path / "run" / "truth" / "blinks.csv")
    assert len(results.blinks) == len(truth) > 25
    np.testing.assert_allclose(results.blinks.duration_s, truth.duration_s, atol=0.04)
    awake, drowsy = (results.eyes.set_index("time_s").loc[time_s] for time_s in (60, 145))
    assert awake.blink_duration_s < 0.25 < 0.4 < drowsy.blink_duration_s
    assert awake.perclos < 0.04 < 0.08 < drowsy.perclos
    whole = results.segments.iloc[0]
    assert whole.blink_duration_s == pytest.approx(truth.duration_s.mean(), rel=0.05)
    assert whole.eyes_seen_share > 0.95


def test_the_report_shows_the_eyes(page, tmp_path):
    write_run(
        SimulatorSettings(duration_s=60, eye_rate_hz=15, **ONLY_EYES), tmp_path / "run", bag=True
    )
    page.goto((wheelbeat.analyze(tmp_path / "run").save(tmp_path / "out") / "report.html").as_uri())
    page.wait_for_selector("body[data-drawn]", state="attached")
    assert "blinks a minute, of 0.1" in page.inner_text("#eyes")
    assert "Blink duration, s" in page.inner_text("main")
    assert "PERCLOS" in page.inner_text("#segments")

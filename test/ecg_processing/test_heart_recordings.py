"""The stage on real recordings that neither training nor tuning saw."""

import numpy as np
import pytest
from benchmarks import heart
from benchmarks.beat_cases import read_case

from ecg_common import topics
from wheelbeat.evaluation.beat_scores import score


@pytest.mark.parametrize("settings", [{}, {"heart_rate_method": "fft"}])
def test_noise_alone_gives_no_heart_rate(data, settings):
    assert max(heart.noise_alone(data, **settings).values()) < 0.5


def test_quality_tells_noisy_handheld_records_from_normal_ones(data):
    assert heart.handheld_auc(data) >= 0.95


def test_rmssd_is_within_2_ms_of_the_labels(data):
    case = read_case(data / "mitdb/112.hea")
    errors_ms = heart.rmssd_errors_ms(case, heart.run(heart.slices(case.lead, case.rate_hz)))[True]
    assert len(errors_ms) > 20
    assert np.max(errors_ms) < 2


@pytest.mark.parametrize("detector", ["histogram", "peak_band"])
def test_the_published_detectors_follow_a_clean_record(data, detector):
    case = read_case(data / "mitdb/112.hea")
    results = heart.run(heart.slices(case.lead, case.rate_hz), detector=detector)
    found_s = np.array([beat.time_s for beat in results[topics.BEATS]])
    assert score(case.reference, found_s).f1 > 99
    assert np.nanmedian(heart.rate_errors_bpm(case, results, 5)) < 0.5

"""The heart stage's figures, on people and noise that neither training nor tuning saw.

`benchmarks.beats` scores the beats themselves, and `benchmarks.beat_trust` their confidence.
"""

import time
import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import wfdb
from training.beats import split

from benchmarks.beat_cases import Case, data_folder, held_out_noise, mitdb, read_case
from benchmarks.beat_trust import TRIAL_S, UPSET_END_S, bump, regained_grip
from ecg_common import topics
from ecg_common.arrays import Floats
from ecg_common.records import Beat, EcgBlock, Hrv
from ecg_common.topics import Item, Topic
from ecg_processing.heart.detectors import DETECTORS
from ecg_processing.heart.settings import HeartSettings
from ecg_processing.heart.stage import HeartStage
from ecg_simulator.simulation.drive import Drive
from ecg_simulator.simulation.scenario import Scenario
from wheelbeat.evaluation.beat_labels import read_reference
from wheelbeat.evaluation.beat_scores import BeatScore, Reference, match, score

NOISE_RATE_HZ = 360.0
SLICE_S = 120.0
LIVE_BLOCK_S = 0.04
MINUTE_S = 60.0
FEWEST_STEPS = 20  # between normal intervals, for a minute to have a reference RMSSD
FIBRILLATING = {"201", "203"}  # their beats are labelled normal, but their rhythm isn't

Results = dict[Topic[Any], list[Any]]


def slices(
    lead: Floats, rate_hz: float, topic: Topic[Any] = topics.ECG_RAW
) -> Iterator[list[Item]]:
    size = round(SLICE_S * rate_hz)
    for first in range(0, len(lead), size):
        samples = lead[first : first + size]
        block = EcgBlock(
            first / rate_hz,
            samples=samples,
            flags=np.zeros(len(samples), np.uint8),
            sample_period_s=1 / rate_hz,
            nominal_rate_hz=rate_hz,
            first_index=first,
        )
        yield [(topic, block)]


def run(batches: Iterable[Sequence[Item]], **settings: Any) -> Results:
    stage = HeartStage(HeartSettings(**settings))
    items = [item for batch in batches for item in stage.process(batch)] + stage.finish()
    return {wanted: [r for topic, r in items if topic is wanted] for wanted in stage.outputs}


def rates_bpm(results: Results) -> Floats:
    return np.array([rate.heart_rate_bpm for rate in results[topics.HEART_RATE]])


def noise_alone(data: Path, **settings: str) -> dict[str, float]:
    """The percentage of seconds with a heart rate, for each kind of noise."""
    noises = {name: held_out_noise(data, name) for name in ("em", "ma", "bw")}
    noises["white"] = np.random.default_rng(0).standard_normal(len(noises["em"]))
    return {
        name: 100 * float(np.isfinite(rates_bpm(run(slices(x, NOISE_RATE_HZ), **settings))).mean())
        for name, x in noises.items()
    }


def handheld_auc(data: Path) -> float:
    """How often a normal record has a higher mean quality than a noisy one."""

    def mean_quality(header: Path) -> float:
        record = wfdb.rdrecord(str(header.with_suffix("")))
        results = run(slices(record.p_signal[:, 0], record.fs))
        return float(np.mean([second.quality for second in results[topics.SIGNAL_QUALITY]]))

    normal, noisy = (
        [mean_quality(header) for header in split.handheld(data, label, held_out=True)]
        for label in ("normal", "noisy")
    )
    return float(np.mean(np.sign(np.subtract.outer(normal, noisy))) + 1) / 2


def rmssd_errors_ms(case: Case, results: Results) -> dict[bool, list[float]]:
    """The error in each minute, by whether all of its beats are labelled normal."""
    times_s, normal = case.reference.times_s, case.reference.normal
    intervals_ms = np.where(normal[1:] & normal[:-1], 1000 * np.diff(times_s), np.nan)
    errors: dict[bool, list[float]] = {True: [], False: []}
    for hrv in results[topics.HRV]:
        first, end = times_s[1:].searchsorted((hrv.time_s - MINUTE_S, hrv.time_s))
        steps_ms = np.diff(intervals_ms[first:end])
        if hrv.time_s % MINUTE_S == 0 and np.isfinite(steps_ms).sum() >= FEWEST_STEPS:
            error_ms = abs(hrv.rmssd_ms - np.sqrt(np.nanmean(steps_ms**2)))
            errors[bool(np.isfinite(steps_ms).all())].append(float(error_ms))
    return errors


def rate_errors_bpm(case: Case, results: Results, intervals: int) -> Floats:
    """Against the labels' median of five intervals, or their mean over as many as given."""
    times_s = case.reference.times_s
    ends = times_s.searchsorted([rate.time_s for rate in results[topics.HEART_RATE]], "right")
    recent_s = np.diff(times_s).take(ends[:, None] - 2 - np.arange(intervals), mode="clip")
    usual_s = np.median(recent_s, axis=1) if intervals == 5 else recent_s.mean(axis=1)
    return np.asarray(np.abs(rates_bpm(results) - 60 / usual_s))


def neurokit_figures(beats: Sequence[Beat], hrv: Hrv) -> list[float] | None:
    """NeuroKit2's figures for the window's intervals, if all of them are normal."""
    import neurokit2

    inside = [beat for beat in beats if 0 <= hrv.time_s - beat.time_s < hrv.window_s]
    if not inside or not all(beat.normal for beat in inside):
        return None
    intervals = {"RRI": [b.interval_ms for b in inside], "RRI_Time": [b.time_s for b in inside]}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        times = neurokit2.hrv_time(intervals).iloc[0]
        powers = neurokit2.hrv_frequency(intervals, normalize=False).iloc[0]
    names = ("MeanNN", "SDNN", "RMSSD", "pNN50")
    return [*(times[f"HRV_{name}"] for name in names), powers.HRV_LF, powers.HRV_HF]


def print_noise_and_quality(data: Path) -> None:
    print("Seconds with a heart rate on noise alone, in % (target: under 0.5)")
    for settings in (*({"detector": name} for name in DETECTORS), {"heart_rate_method": "fft"}):
        shares = ", ".join(f"{k} {v:.2f}" for k, v in noise_alone(data, **settings).items())
        print(f"  {', '.join(settings.values()):10} {shares}")
    print(f"AUC of mean quality, normal against noisy: {handheld_auc(data):.3f} (target 0.95)")


def print_rates(data: Path) -> None:
    print("Heart rate against the labels: % of seconds known, median error, % of those within 5")
    for name, cases in (("clean", mitdb(data)), ("motion 6 dB", mitdb(data, "em", 6))):
        errors: dict[str, list[Floats]] = {"beats": [], "fft": []}
        for case in cases:
            for method, intervals in (("beats", 5), ("fft", 14)):
                results = run(slices(case.lead, case.rate_hz), heart_rate_method=method)
                errors[method].append(rate_errors_bpm(case, results, intervals))
        for method, each in errors.items():
            pooled = np.concatenate(each)
            known = pooled[np.isfinite(pooled)]
            print(
                f"  {name:12} {method:6} {100 * len(known) / len(pooled):5.1f}"
                f" {np.median(known):5.2f} {100 * np.mean(known < 5):5.1f}"
            )


def print_rmssd(data: Path) -> None:
    def errors_ms(held_out: bool) -> list[dict[bool, list[float]]]:
        headers = split.mitdb(data, held_out=held_out)
        cases = (read_case(header) for header in headers if header.stem not in FIBRILLATING)
        return [rmssd_errors_ms(case, run(slices(case.lead, case.rate_hz))) for case in cases]

    unseen, seen = errors_ms(held_out=True), errors_ms(held_out=False)
    print("RMSSD of a minute against the labelled normal beats (target: 2 ms on normal rhythm)")
    for name, errors, all_normal in (
        ("normal rhythm", unseen, True),
        ("normal rhythm, records used in training and tuning", seen, True),
        ("with ectopic beats", unseen, False),
    ):
        pooled = np.concatenate([each[all_normal] for each in errors])
        known = pooled[np.isfinite(pooled)]
        print(
            f"  {name}: {len(known)} of {len(pooled)} minutes known; error median"
            f" {np.median(known):.2f} ms, largest {known.max():.1f} ms,"
            f" within 2 ms {100 * np.mean(known <= 2):.0f} %"
        )


def print_neurokit(data: Path) -> None:
    rows = []
    for header in sorted((data / "bidmc").glob("*.hea")):
        record = wfdb.rdrecord(str(header.with_suffix("")))
        lead = record.p_signal[:, [name.strip(" ,") for name in record.sig_name].index("II")]
        results = run(slices(lead, record.fs), hrv_window_s=300, hrv_spectral_window_s=300)
        for hrv in results[topics.HRV][::-6]:
            if hrv.time_s > 300 and (theirs := neurokit_figures(results[topics.BEATS], hrv)):
                times = (hrv.mean_interval_ms, hrv.sdnn_ms, hrv.rmssd_ms, hrv.pnn50_percent)
                rows.append(((*times, hrv.lf_ms2, hrv.hf_ms2), theirs))
                break
    ours, peer = np.transpose(rows, (1, 2, 0))
    print(f"NeuroKit2 on the same intervals, five minutes from each of {len(rows)} people")
    print(f"  mean, SDNN, RMSSD, pNN50: largest difference {np.abs(ours - peer)[:4].max():.1e}")
    for name, ratios in zip(("LF", "HF"), ours[4:] / peer[4:], strict=True):
        low, middle, high = np.percentile(ratios, (25, 50, 75))
        print(f"  {name}, ours over theirs: median {middle:.2f}, quartiles {low:.2f} to {high:.2f}")


def two_leads(header: Path, motion: Floats) -> Iterator[list[Item]]:
    """A record's channels as wheel and seat. The first is only noise for 10 s in every 25."""
    record = wfdb.rdrecord(str(header.with_suffix("")))
    wheel, seat = record.p_signal.T
    lifted = np.arange(len(wheel)) / record.fs % 25 > 15
    wheel = np.where(lifted, np.resize(motion, len(wheel)), wheel)
    leads = slices(wheel, record.fs), slices(seat, record.fs, topics.ECG_SEAT_RAW)
    return (ours + theirs for ours, theirs in zip(*leads, strict=True))


def beat_times_s(results: Results) -> Floats:
    return np.array([beat.time_s for beat in results[topics.BEATS]])


def print_hybrid(data: Path) -> None:
    scores = {}
    for name, flagged in (("simulated, flagged", True), ("simulated, unflagged", False)):
        lifts = Scenario(seed=11, seat_lead=True, hands_off_every_s=25, lead_off_detection=flagged)
        parts = list(Drive(lifts).slices(1800, SLICE_S))
        true_s = np.concatenate([part.truth.beats_s for part in parts])
        reference = Reference(true_s, np.ones(len(true_s), bool), ((1799.5, np.inf),))
        scores[name] = score(reference, beat_times_s(run(part.items for part in parts)))
    motion = held_out_noise(data, "em")
    scores["MIT-BIH, unflagged"] = scores["its seat lead alone"] = BeatScore()
    for header in split.mitdb(data, held_out=True):
        reference, both = read_reference(header), list(two_leads(header, motion))
        scores["MIT-BIH, unflagged"] += score(reference, beat_times_s(run(both)))
        scores["its seat lead alone"] += score(reference, beat_times_s(run(b[1:] for b in both)))
    print("Hybrid lead, with a hand lifted for 10 s in every 25: beats, missed, false")
    for name, result in scores.items():
        print(f"  {name:22} {result.labelled:6} {result.missed:4} {result.false:4}")


def print_recovery(data: Path) -> None:
    print("After an upset: trials with the second beat found, and with a heart rate within 5 s")
    random, motion, cases = np.random.default_rng(1), held_out_noise(data, "em"), list(mitdb(data))
    for upset in (bump, regained_grip):
        trials = []
        for case, start_s in product(cases, range(60, 1700, 120)):
            lead = case.lead[round(start_s * case.rate_hz) :][: round(TRIAL_S * case.rate_hz)]
            lead = upset(random, lead, np.roll(motion, random.integers(len(motion))))
            results = run(slices(lead, case.rate_hz))
            labels_s = case.reference.times_s - start_s
            found = match(labels_s[labels_s > UPSET_END_S][1:2], beat_times_s(results))[0] >= 0
            trials.append((found, np.isfinite(rates_bpm(results)[UPSET_END_S + 4])))
        found_count, rate_count = np.sum(trials, axis=0)
        print(f"  {upset.__name__:14} {found_count} and {rate_count} of {len(trials)}")


def print_delay_and_cost() -> None:
    print("Simulated, 500 Hz: delay of a beat in 40 ms blocks (target 0.4 s); CPU ms a second")
    for leads in (1, 2):
        scenario = Scenario(seed=7, seat_lead=leads == 2, hands_off_every_s=25)
        blocks = [part.items for part in Drive(scenario).slices(240, LIVE_BLOCK_S)]
        stage, start_s = HeartStage(HeartSettings()), time.process_time()
        delays_s = [
            (number + 1) * LIVE_BLOCK_S - record.time_s
            for number, items in enumerate(blocks)
            for topic, record in stage.process(items)
            if topic is topics.BEATS and record.time_s > 1
        ]
        live_ms = 1000 * (time.process_time() - start_s) / 240
        hour = [part.items for part in Drive(scenario).slices(3600, SLICE_S)]
        start_s = time.process_time()
        run(hour)
        offline_ms = 1000 * (time.process_time() - start_s) / 3600
        print(
            f"  {leads} lead(s): median {np.median(delays_s):.3f} s, most {max(delays_s):.3f} s;"
            f" CPU live {live_ms:.1f}, offline {offline_ms:.2f}"
        )


def main() -> None:
    data = data_folder()
    print_noise_and_quality(data)
    print_rates(data)
    print_rmssd(data)
    print_neurokit(data)
    print_hybrid(data)
    print_recovery(data)
    print_delay_and_cost()


if __name__ == "__main__":
    main()

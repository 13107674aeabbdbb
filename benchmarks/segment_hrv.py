"""The HRV of real five-minute epochs, beside NeuroKit2's from the same normal intervals."""

import warnings
from collections.abc import Iterator

import neurokit2 as nk
import numpy as np
import pandas as pd

import wheelbeat
from benchmarks.beat_cases import data_folder
from wheelbeat import Results

THEIR_NAMES = {
    **{"mean_interval_ms": "MeanNN", "sdnn_ms": "SDNN", "rmssd_ms": "RMSSD", "sdsd_ms": "SDSD"},
    **{"pnn50_percent": "pNN50", "sd1_ms": "SD1", "sd2_ms": "SD2"},
    **{"sample_entropy": "SampEn", "dfa_alpha1": "DFA_alpha1"},
    **{"lf_ms2": "LF", "hf_ms2": "HF", "lf_hf": "LFHF"},
}
EPOCHS_EACH = 6  # NeuroKit2 takes about a second for one


def neurokit_measures(beats: pd.DataFrame, start_s: float, end_s: float) -> dict[str, float]:
    """From the rows of `beats.csv` whose normal intervals lie in this span."""
    inside = beats[(beats["time_s"] >= start_s) & (beats["time_s"] < end_s)].iloc[1:]
    normal = inside[inside["normal"] == 1]
    given = {"RRI": normal["interval_ms"].to_numpy(), "RRI_Time": normal["time_s"].to_numpy()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        parts = (nk.hrv_time(given), nk.hrv_frequency(given, normalize=False))
        theirs = pd.concat([*parts, nk.hrv_nonlinear(given)], axis=1).iloc[0]
    return {ours: float(theirs[f"HRV_{name}"]) for ours, name in THEIR_NAMES.items()}


def differences(results: Results) -> Iterator[dict[str, float]]:
    """Ours over theirs, less one, in percent."""
    segments = results.segments
    epochs = segments[(segments["kind"] == "epoch") & (segments["coverage"] > 0.9)]
    for _, row in epochs[epochs["duration_s"] > 299].head(EPOCHS_EACH).iterrows():
        theirs = neurokit_measures(results.beats, row["start_s"], row["end_s"])
        percents = {name: 100 * (row[name] / value - 1) for name, value in theirs.items() if value}
        yield {"unbroken": row["nonlinear_coverage"] > 0.99, **percents}


def main() -> None:
    runs = sorted(data_folder().glob("alert_driving/*/beats.csv"))
    runs += sorted(p for p in data_folder().glob("sleep_onset/*.csv") if "stages" not in p.name)[:3]
    rows = pd.DataFrame(
        [row for run in runs for row in differences(wheelbeat.analyze(run, report=False))]
    )
    for unbroken, epochs in rows.groupby("unbroken"):
        print(f"{len(epochs)} epochs {'without' if unbroken else 'with'} intervals left out, %")
        print(f"  {'':<18}{'median':>9}{'typical':>9}{'largest':>9}")
        for name in THEIR_NAMES:
            percents = epochs[name].dropna()
            sizes = (np.median(percents), np.median(abs(percents)), abs(percents).max())
            print(f"  {name:<18}" + "".join(f"{size:>9.2f}" for size in sizes))


if __name__ == "__main__":
    main()

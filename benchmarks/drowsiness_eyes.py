"""The drowsiness benchmark's sleepy eyes: six people of DROZY, each session by itself.

DROZY (Massoz et al. 2016) is for research only and may not be redistributed. $WHEELBEAT_DROZY names
a folder of the `blinkClassifier_PERSON-SESSION` files of github.com/2233zfz/DROZY_Replication.
"""

import os
from pathlib import Path

import numpy as np

from benchmarks.drowsiness_sleepers import watch
from ecg_common.records import State
from wheelbeat.evaluation.fitting import auc

# The even-numbered people are left out, so that they can test what these helped to choose.
KSS = {
    **{"1-1": 3, "1-2": 6, "1-3": 7, "3-1": 2, "3-2": 3, "3-3": 4, "5-1": 3, "5-2": 7, "5-3": 8},
    **{"7-2": 4, "7-3": 9, "9-2": 6, "9-3": 8, "11-1": 4, "11-2": 7},
}
RATE_HZ = 15
MOST_FRAMES = 12_000  # of a ten-minute session at that rate; the others have twice the rate


def on_eyes(data: Path, scratch: Path) -> None:
    if not (folder := os.environ.get("WHEELBEAT_DROZY")):
        print("\nDROZY: skipped, since $WHEELBEAT_DROZY is not set")
        return
    print("\nDROZY     KSS  first verdict, s  first alert, s  top level  mean score")
    scores = []
    for session, kss in sorted(KSS.items(), key=lambda each: each[1]):
        opening = np.loadtxt(Path(folder, f"blinkClassifier_{session}"), usecols=3)
        if len(opening) > MOST_FRAMES:  # the frame rate mustn't tell the sessions apart
            opening = opening[::2]
        table, path = (
            np.column_stack([np.arange(len(opening)) / RATE_HZ, opening]),
            scratch / "e.csv",
        )
        np.savetxt(path, table, "%.4f", ",", header="time_s,eye_opening", comments="")
        said = watch(path).verdicts()
        scores.append(np.nanmean(said.scores))
        verdict_s = said.times_s[said.states >= State.AWAKE][0]
        alert_s = said.alerts[0].time_s if said.alerts else np.nan
        level = max((alert.level for alert in said.alerts), default=0)
        print(f"{session:<9}{kss:4}{verdict_s:18.0f}{alert_s:16.0f}{level:11}{scores[-1]:12.3f}")
    ratings = np.sort(list(KSS.values()))
    for least in (7, 8):
        labels = np.select([ratings >= least, ratings <= 4], [1.0, 0.0], np.nan)
        print(f"AUC, KSS {least} or more against 4 or less: {auc(np.array(scores), labels):.2f}")

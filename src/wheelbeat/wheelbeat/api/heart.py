"""Beats from an array, and HRV from beats."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecg_common.errors import UserError
from ecg_common.records import Beat
from ecg_common.streams.timeline import Timeline
from ecg_common.topics import BEATS
from ecg_processing.heart.settings import HeartSettings
from ecg_processing.heart.stage import HeartStage
from ecg_processing.heart.stretch import stretch_figures
from ecg_recording.runs import RunOptions
from ecg_recording.runs.arrays import as_column, run_from_arrays
from ecg_recording.runs.signals import USUAL_INTERVAL_S
from wheelbeat.analysis.record_tables import TopicTables
from wheelbeat.analysis.tables import TABLES
from wheelbeat.api import arguments
from wheelbeat.api.threads import one_thread


@one_thread()
def find_beats(ecg: ArrayLike, rate_hz: float, **settings: object) -> pd.DataFrame:
    """Find the R peaks in one ECG lead, exactly as the car and `wheelbeat analyze` do.

    Parameters
    ----------
    ecg
        Evenly spaced samples, in any unit and of either polarity. NaN marks a missing sample.
    rate_hz
        The sample rate, from 100 to 2000.
    **settings
        Settings of the `heart` node, such as ``detector="histogram"``.

    Returns
    -------
    pandas.DataFrame
        A row for each beat, with the columns of `beats.csv`. `time_s` counts from the first
        sample, and `interval_ms` is NaN after a gap. A flat or empty lead gives no rows.

    Raises
    ------
    UserError
        If an argument is of no use. Its text names the cause.

    Examples
    --------
    >>> import wheelbeat
    >>> ecg = wheelbeat.simulate(30).ecg["ecg"].to_numpy()
    >>> beats = wheelbeat.find_beats(ecg, 500)
    >>> list(beats.columns[:4])
    ['time_s', 'interval_ms', 'confidence', 'trusted']
    """
    samples = as_column("ecg", ecg)
    options = RunOptions(rate_hz=arguments.positive("rate_hz", rate_hz))
    heart = arguments.configuration(settings, "heart").settings(HeartSettings)
    tables = TopicTables()
    if len(samples):
        tables[BEATS].add(_beats({"ecg": samples}, options, heart))
    return TABLES["beats"].frame(tables, origin_s=0.0)


@one_thread()
def hrv(beat_s: ArrayLike) -> pd.Series:
    """Measure the heart rate variability of one stretch of beats.

    Only normal intervals count: those around an early, missed or blocked beat are left out, and
    none spans a gap.

    Parameters
    ----------
    beat_s
        The beats' times in seconds, in rising order.

    Returns
    -------
    pandas.Series
        The figures by name, as in `segments.csv`: `sdnn_ms`, `rmssd_ms`, `lf_ms2`, `lf_nu`,
        `sd1_ms`, `sample_entropy`, `dfa_alpha1` and more. A figure is NaN if the stretch is too
        short for it. `coverage` is the share of the stretch that normal intervals cover.

    Raises
    ------
    UserError
        If the times aren't finite, don't rise, or aren't a heartbeat apart.

    Examples
    --------
    >>> import numpy as np, wheelbeat
    >>> beat_s = np.cumsum([0.80, 0.82] * 100)
    >>> round(float(wheelbeat.hrv(beat_s)["rmssd_ms"]))
    20
    """
    times_s = as_column("beat_s", beat_s)
    if not np.isfinite(times_s).all() or (np.diff(times_s) <= 0).any():
        raise UserError("beat_s must be finite times that rise; np.cumsum turns intervals to times")
    usual_s = float(np.median(np.diff(times_s))) if len(times_s) > 1 else 1.0
    if not USUAL_INTERVAL_S[0] <= usual_s <= USUAL_INTERVAL_S[1]:
        raise UserError(f"beat_s must be in seconds, and its beats are about {usual_s:.4g} apart")
    beats = _beats({"beat_s": times_s}, RunOptions(), HeartSettings()) if len(times_s) else []
    return pd.Series(stretch_figures(beats), dtype=float)


def _beats(columns: dict[str, Any], options: RunOptions, settings: HeartSettings) -> list[Beat]:
    run = run_from_arrays(columns, options, Path("array"))
    timeline = Timeline(lambda: HeartStage(settings, wanted=[BEATS]))
    beats: list[Beat] = []
    for items in run.slices():
        beats += [record for topic, record in timeline.process(items) if topic is BEATS]
    return beats + [record for topic, record in timeline.finish() if topic is BEATS]

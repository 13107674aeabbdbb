"""The per-sample topics, and what each is made from."""

from typing import Any

from ecg_common.records import Sample
from ecg_common.topics import (
    ALERTS,
    BEATS,
    DRIVING_CONTEXT,
    ECG_FILTERED,
    ECG_RAW,
    ECG_SEAT_RAW,
    IMPEDANCE_RAW,
    KSS,
    Topic,
)

SOURCES: dict[Topic[Sample], Topic[Any]] = {
    Topic("plot/ecg_raw", Sample, 250, "The wheel's lead, a sample at a time."): ECG_RAW,
    Topic("plot/ecg_seat_raw", Sample, 250, "The seat's lead, a sample at a time."): ECG_SEAT_RAW,
    Topic("plot/ecg_filtered", Sample, 250, "Filtered ECG, a sample at a time."): ECG_FILTERED,
    Topic("plot/breathing", Sample, 25, "The impedance, a sample at a time."): IMPEDANCE_RAW,
    Topic("plot/beats", Sample, 6, "A tick at each beat, to lay over the ECG."): BEATS,
    Topic(
        "plot/context", Sample, 2, "The settled context, lane changes included."
    ): DRIVING_CONTEXT,
    Topic("plot/alerts", Sample, 1, "A spike at each alert, as high as its level."): ALERTS,
    Topic("plot/kss", Sample, 1, "A spike at each sleepiness rating."): KSS,
}
RARE = (ALERTS, KSS)

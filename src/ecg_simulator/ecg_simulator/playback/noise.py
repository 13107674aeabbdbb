"""Reading a record of noise."""

from itertools import chain
from pathlib import Path

import numpy as np

from ecg_common.errors import UserError
from ecg_common.topics import ECG_RAW
from ecg_simulator.simulation.electrodes import RecordedNoise

MIN_S = 5.0
MAX_S = 3600.0  # any more isn't used


def read_noise(path: str) -> RecordedNoise | None:
    """The first channel of a WFDB record, if one is named."""
    if not path:
        return None
    from ecg_recording.runs import RunOptions, open_run  # slow to import

    try:
        run = open_run(Path(path).expanduser(), RunOptions(columns={"ecg": "1"}))
    except UserError as error:
        raise UserError(f"noise_record {error}") from None
    blocks = [
        block
        for topic, block in chain.from_iterable(run.slices())
        if topic is ECG_RAW and block.time_s < run.start_s + MAX_S
    ]
    samples = np.concatenate([[], *(block.samples for block in blocks)])
    samples = samples[np.isfinite(samples)]
    if (
        not blocks
        or len(samples) < MIN_S * max(blocks[0].nominal_rate_hz, 2)
        or not np.ptp(samples)
    ):
        raise UserError(f"noise_record {path}: it must hold at least {MIN_S:g} s of noise")
    return RecordedNoise(samples, blocks[0].nominal_rate_hz)

"""Reading a record of noise."""

from pathlib import Path

import numpy as np

from ecg_common.errors import UserError
from ecg_driver.simulation.electrodes import RecordedNoise

MIN_S = 5.0
MAX_S = 3600.0  # any more isn't read


def read_noise(path: str) -> RecordedNoise | None:
    """The first channel of a WFDB record, if one is named."""
    if not path:
        return None
    import wfdb  # slow to import

    name = str(Path(path).expanduser().absolute()).removesuffix(".hea").removesuffix(".dat")
    try:
        header = wfdb.rdheader(name)
        end = min(header.sig_len, round(MAX_S * header.fs)) if header.sig_len else None
        samples = wfdb.rdrecord(name, sampto=end, channels=[0]).p_signal[:, 0]
    except Exception as error:  # wfdb raises whatever its parsing runs into
        cause = error.strerror if isinstance(error, OSError) else "not a readable WFDB record"
        raise UserError(f"noise_record {path}: {cause}") from None
    samples = samples[np.isfinite(samples)]
    if header.fs < 2 or len(samples) < MIN_S * header.fs or not np.ptp(samples):
        raise UserError(f"noise_record {path}: it must hold at least {MIN_S:g} s of noise")
    return RecordedNoise(samples, float(header.fs))

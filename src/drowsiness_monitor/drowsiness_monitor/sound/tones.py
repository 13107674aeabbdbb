"""The tone of each alert, as a WAV file."""

import io
import wave

import numpy as np

from ecg_common.records import AlertKind

RATE_HZ = 22050
FADE_S = 0.01  # a tone that starts at once clicks
# Each note is a pitch in Hz and a length in seconds. The kinds must be told apart by ear.
TUNES = {
    AlertKind.DROWSINESS: ((880, 0.18), (1320, 0.18)),
    AlertKind.SIGNAL_LOST: ((660, 0.25), (440, 0.35)),
    AlertKind.HEART_RATE: ((1000, 0.1), (1000, 0.1), (1000, 0.1)),
}


def tone(kind: AlertKind, level: int, volume: float) -> bytes:
    """The kind's tune, once for each level, and louder as the level rises."""
    level = min(max(level, 1), 3)
    parts = []
    for pitch_hz, length_s in TUNES.get(kind, TUNES[AlertKind.SIGNAL_LOST]):
        times_s = np.arange(round(length_s * RATE_HZ)) / RATE_HZ
        fade = np.minimum(np.minimum(times_s, length_s - times_s) / FADE_S, 1.0)
        parts += [fade * np.sin(2 * np.pi * pitch_hz * times_s), np.zeros(RATE_HZ // 20)]
    tune = np.concatenate([*parts, np.zeros(RATE_HZ // 6)])
    samples = np.tile(tune, level) * volume * (level + 1) / 4 * 32767

    file = io.BytesIO()
    with wave.open(file, "wb") as sound:
        sound.setnchannels(1)
        sound.setsampwidth(2)
        sound.setframerate(RATE_HZ)
        sound.writeframes(samples.astype(np.int16).tobytes())
    return file.getvalue()

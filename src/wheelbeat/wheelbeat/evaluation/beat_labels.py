"""Reference beats from WFDB annotation files."""

import math
from pathlib import Path

import numpy as np

from ecg_common.errors import UserError
from wheelbeat.evaluation.beat_scores import Reference

BEAT_SYMBOLS = tuple("NLRBAaJSVrFejnE/fQ?")
NORMAL_SYMBOLS = tuple("NLRB")  # of sinus origin, with or without a bundle branch block
FLUTTER_START, FLUTTER_END = "[", "]"
END_MARK = b"\0\0"
LARGEST_BYTES = 50_000_000  # months of beats


def read_reference(header: Path, annotator: str = "atr") -> Reference:
    """Read the beats labelled beside a record's header. Flutter is left unscored."""
    import wfdb  # slow to import

    path = header.parent / f"{header.stem}.{annotator}"
    _check(path, header)
    try:
        labels = wfdb.rdann(str(header.absolute().with_suffix("")), annotator)
        times_s = np.asarray(labels.sample, np.float64) / float(labels.fs)
    except Exception as error:  # wfdb has no error type of its own
        raise UserError(f"{path}: can't be read as WFDB annotations ({error})") from error
    order = np.argsort(times_s, kind="stable")
    times_s, symbols = times_s[order], np.array(labels.symbol, str)[order]
    is_beat = np.isin(symbols, BEAT_SYMBOLS)
    if not is_beat.any():
        raise UserError(f"{path}: holds no beat labels")
    ends_s = times_s[symbols == FLUTTER_END]
    flutter = tuple(
        (start, float(ends_s[ends_s >= start].min(initial=math.inf)))
        for start in times_s[symbols == FLUTTER_START].tolist()
    )
    return Reference(times_s[is_beat], np.isin(symbols[is_beat], NORMAL_SYMBOLS), flutter)


def labelled_span_only(reference: Reference) -> Reference:
    """Leave unscored what comes before the first label and after the last."""
    first, last = np.nextafter(reference.times_s[[0, -1]], (-math.inf, math.inf))
    return reference._replace(
        unscored_s=(*reference.unscored_s, (-math.inf, first), (last, math.inf))
    )


def _check(path: Path, header: Path) -> None:
    """Refuse what wfdb would read as labels although it isn't, or isn't all of them."""
    if not path.is_file():
        raise UserError(f"{header}: has no labels: {path.name} isn't beside it")
    try:
        if path.stat().st_size > LARGEST_BYTES:
            raise UserError(f"{path}: over the limit of {LARGEST_BYTES // 10**6} MB for labels")
        content = path.read_bytes()
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}") from error
    if len(content) % 2 or not content.endswith(END_MARK):
        raise UserError(f"{path}: cut short, or not WFDB annotations: the end mark is missing")

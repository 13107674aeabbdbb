"""Telling from the shape of the ECG whether the same person is back after a stop."""

from collections import Counter

import numpy as np

from ecg_common.records import Condition, Lead, QrsShape, SignalQuality

# Likenesses, chosen on ECG-ID and the MIT-BIH Arrhythmia Database, with and without noise.
SAME_PERSON = 0.82  # the least of two of one person's steady shapes
STEADY = 0.95  # noise changes a shape too, but not twice in the same way
# Judged.
SWAP_S = 10  # the shortest stop in which drivers could swap
CHECKED_SHAPES = 2  # steady ones after a stop; later, a new shape is a new grip or a new rhythm
LEARNING_RATE = 0.25

UsualShapes = dict[str, list[float]]  # by the lead's name


class ShapeCheck:
    """Keeps a person's usual shapes up to date, and compares with them after each stop."""

    def __init__(self) -> None:
        self._last: dict[Lead, QrsShape] = {}
        self._checked: Counter[Lead] = Counter()  # since the last stop; a start is one, too
        self._paused_s = 0

    def note_stop(self) -> None:
        """Note that the car has stood for long enough for the driver to have changed."""
        self._checked.clear()

    def note_second(self, quality: SignalQuality | None) -> None:
        """For a second in which the car may be standing: a pause in the ECG may be a stop."""
        is_good = quality is not None and quality.condition == Condition.GOOD
        self._paused_s = 0 if is_good else self._paused_s + 1
        if self._paused_s >= SWAP_S:
            self.note_stop()

    def is_another_person(self, shape: QrsShape, usual_shapes: UsualShapes) -> bool:
        """If it is not, the shape goes into `usual_shapes`."""
        last, self._last[shape.lead] = self._last.get(shape.lead), shape
        if last is None or not shape.likeness(last) >= STEADY:
            return False
        steady = _blend(last, shape, 0.5)
        name = shape.lead.name.lower()
        usual = QrsShape(shape.time_s, np.array(usual_shapes.get(name, ())), shape.lead)
        likeness = steady.likeness(usual)
        self._checked[shape.lead] += 1
        if likeness < SAME_PERSON and self._checked[shape.lead] <= CHECKED_SHAPES:
            return True
        learnt = _blend(usual, steady, LEARNING_RATE) if likeness >= SAME_PERSON else steady
        usual_shapes[name] = np.round(learnt.shape, 4).tolist()
        return False


def _blend(old: QrsShape, new: QrsShape, new_share: float) -> QrsShape:
    """Of length 1, and the way up that the old one is."""
    upright = np.sign(old.shape @ new.shape) * new.shape
    blended = old.shape + new_share * (upright - old.shape)
    return QrsShape(new.time_s, blended / np.linalg.norm(blended), new.lead)

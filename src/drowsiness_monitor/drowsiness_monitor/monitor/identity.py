"""Noticing from the ECG's shape that another person has sat down."""

import math

import numpy as np

from drowsiness_monitor.monitor.inbox import SecondOfInput
from drowsiness_monitor.monitor.observer import Observer
from drowsiness_monitor.monitor.parts import HEART
from ecg_common.records import Context, QrsShape

# All of these are judged.
SAME_PERSON = 0.85  # the least likeness of two of one person's shapes
SWAP_S = 10  # the shortest stop in which drivers could swap
CHECKED_SHAPES = 6  # after a stop; later, a new shape is a new grip or a new rhythm
UNLIKE_SHAPES = 2  # in a row
LEARNING_RATE = 0.25


class DriverCheck:
    """Keeps the profile's shapes up to date, and compares with them after each stop."""

    def __init__(self) -> None:
        self._to_check = CHECKED_SHAPES  # a start is a stop, too
        self._unlike = 0

    def is_new_driver(self, observer: Observer, second: SecondOfInput) -> bool:
        if _could_swap(observer, second):
            self._to_check = CHECKED_SHAPES
        for shape in second.shapes:
            if np.isfinite(shape.shape).all():
                self._compare(observer.profile.shapes, shape)
        return self._unlike >= UNLIKE_SHAPES

    def _compare(self, shapes: dict[str, list[float]], shape: QrsShape) -> None:
        lead = shape.lead.name.lower()
        usual = np.array(shapes.get(lead, ()))
        likeness = shape.likeness(QrsShape(shape.time_s, usual, shape.lead))
        checking = self._to_check > 0 or self._unlike > 0
        self._to_check -= 1
        if checking and likeness < SAME_PERSON:
            self._unlike += 1
            return
        self._unlike = 0
        learnt = shape.shape
        if not math.isnan(likeness):
            upright = math.copysign(1.0, usual @ learnt) * learnt
            learnt = usual + LEARNING_RATE * (upright - usual)
        shapes[lead] = np.round(learnt / (np.linalg.norm(learnt) or 1.0), 4).tolist()


def _could_swap(observer: Observer, second: SecondOfInput) -> bool:
    if observer.drive.stopped_s >= SWAP_S:
        return True
    # With no word of the car's motion, any pause in the beats may have been a stop.
    moving = second.context is not None and second.context.context > Context.IDLE
    return not moving and not observer.has_beats and observer.age_s(HEART) >= SWAP_S

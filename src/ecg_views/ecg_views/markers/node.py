"""The markers node. It needs no transform, so a vehicle's own TF tree is left alone."""

import math
from collections import defaultdict
from functools import partial
from typing import Any

from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ecg_common.records import Context, Record, ReplayState
from ecg_common.ros.delivery import create_publisher
from ecg_common.ros.node import WheelbeatNode
from ecg_common.topics import REPLAY_STATE, Topic
from ecg_views.ageing import AgeClock
from ecg_views.markers.scene import Pin, Place, Scene
from ecg_views.markers.settings import MarkersSettings

MARKERS = "markers"
# Okabe and Ito's colours, which the dashboard and the report use too.
COLOURS = {
    "unknown": "808080",
    "idle": "d0d0d0",
    "straight": "56b4e9",
    "curve": "009e73",
    "bump": "e69f00",
    "lane_change": "cc79a7",
    "alert": "ff5040",
    "white": "ffffff",
}
PIN_SHAPES = {"bump": Marker.CUBE, "lane_change": Marker.CYLINDER, "alert": Marker.SPHERE}
NOWHERE = Place(0.0, 0.0, 0.0, Context.UNKNOWN)


class MarkersNode(WheelbeatNode[MarkersSettings]):
    """Sends the whole scene each time, so rviz2 may start, stop and start again."""

    default_name = "markers"
    settings_type = MarkersSettings
    poll_period_s = 1.0

    def __init__(self, name: str | None = None, **options: Any) -> None:
        super().__init__(name, **options)
        self._scene = Scene(self.settings.track_length_s)
        self._centre = NOWHERE
        self._ages = AgeClock()
        self._publisher = create_publisher(self, MarkerArray, MARKERS, 5)
        for topic in Scene.inputs:
            self.subscribe(topic, partial(self._receive, topic))
        if self.replaying:
            self.subscribe(REPLAY_STATE, self._follow_replay)

    def poll(self) -> None:
        super().poll()
        if self._publisher.get_subscription_count():
            self._draw()

    def _receive(self, topic: Topic[Any], record: Record) -> None:
        age_s = 0.0 if self.replaying else self._ages.backlog_age_s(record, self.now_s())
        self._scene.add(topic, record, self._ages.now_s(), age_s)

    def _follow_replay(self, state: ReplayState) -> None:
        if self._ages.follow(state):  # what was shown belongs to another part of the drive
            self._scene = Scene(self.settings.track_length_s)

    def _draw(self) -> None:
        car = self._scene.track[-1] if self._scene.track else NOWHERE
        self._centre = car if self.settings.follow_car else NOWHERE
        markers = [Marker(action=Marker.DELETEALL), *self._track(), *self._captions(car)]
        if self._scene.track:
            markers.append(self._car(car))
        for number, pin in enumerate(self._scene.pins):
            markers += self._pin(number, pin)
        self._publisher.publish(MarkerArray(markers=markers))

    def _track(self) -> list[Any]:
        ends: dict[Context, list[Any]] = defaultdict(list)
        for step in self._scene.steps():
            ends[step[1].context] += [Point(x=end.east_m, y=end.north_m) for end in step]
        lines = []
        for context, points in ends.items():
            line = self._marker("track", context, Marker.LINE_LIST, context.name.lower(), NOWHERE)
            line.scale.x, line.points = 3.0, points
            lines.append(line)
        return lines

    def _car(self, place: Place) -> Any:
        car = self._marker("car", 0, Marker.ARROW, "white", place, up_m=6.0)
        car.scale.x, car.scale.y, car.scale.z = 14.0, 4.0, 4.0
        half_turn = self._scene.heading_rad / 2
        car.pose.orientation.z, car.pose.orientation.w = math.sin(half_turn), math.cos(half_turn)
        return car

    def _pin(self, number: int, pin: Pin) -> list[Any]:
        shape = self._marker(pin.kind, number, PIN_SHAPES[pin.kind], pin.kind, pin.place)
        shape.scale.x = shape.scale.y = shape.scale.z = 10.0 if pin.kind == "alert" else 6.0
        return [shape, self._text("labels", number, pin.label, pin.kind, pin.place, -10.0, 5.0)]

    def _captions(self, car: Place) -> list[Any]:
        now_s = self._ages.now_s()
        paused = [] if self._ages.pace else ["Replay: paused"]
        readings = "\n".join([*paused, *self._scene.readings(now_s)])
        evidence = "\n".join(self._scene.evidence(now_s))
        captions = [
            self._text("driver", 0, readings, "white", car, 45.0, 10.0),
            self._text("evidence", 0, evidence, "white", car, -70.0, 6.0),
        ]
        if alert := self._scene.alert(now_s):
            captions.append(self._text("driver", 1, alert, "alert", car, -35.0, 14.0))
        return captions

    def _text(
        self,
        group: str,
        number: int,
        text: str,
        colour: str,
        at: Place,
        north_m: float,
        size: float,
    ) -> Any:
        marker = self._marker(group, number, Marker.TEXT_VIEW_FACING, colour, at, up_m=12.0)
        marker.pose.position.y += north_m
        marker.scale.x, marker.scale.z = size / 3, size  # x is the width of a space
        marker.text = text
        return marker

    def _marker(
        self, group: str, number: int, shape: int, colour: str, at: Place, up_m: float = 0.0
    ) -> Any:
        red, green, blue = (part / 255 for part in bytes.fromhex(COLOURS[colour]))
        marker = Marker(ns=group, id=int(number), type=shape)
        marker.header.frame_id = self.settings.track_frame  # a stamp of 0 means "the latest"
        marker.color = ColorRGBA(r=red, g=green, b=blue, a=1.0)
        marker.pose.position = Point(
            x=at.east_m - self._centre.east_m, y=at.north_m - self._centre.north_m, z=up_m
        )
        marker.lifetime.sec = 10  # so that a dead node doesn't leave its last words on show
        return marker

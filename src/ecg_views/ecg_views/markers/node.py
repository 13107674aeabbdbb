"""The markers node. It needs no transform, so a vehicle's own TF tree is left alone."""

import math
import time
from array import array
from functools import partial
from typing import Any

from geometry_msgs.msg import Point
from sensor_msgs.msg import Image
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ecg_common.records import Context, Record, ReplayState
from ecg_common.ros.delivery import create_publisher
from ecg_common.ros.node import WheelbeatNode
from ecg_common.topics import REPLAY_STATE, Topic
from ecg_views.ageing import AgeClock
from ecg_views.markers import panel
from ecg_views.markers.scene import Scene
from ecg_views.markers.settings import MarkersSettings
from ecg_views.markers.track import Pin, Place

MARKERS, READINGS = "markers", "readings"
PIN_SHAPES = {"bump": Marker.CUBE, "lane_change": Marker.CYLINDER, "alert": Marker.SPHERE}
NOWHERE = Place(0.0, 0.0, 0.0, Context.UNKNOWN)
# Sizes on the map, for the layout's scale, at which half a minute at 80 km/h lies behind the car.
TRACK_WIDTH_M = 10.0
PIN_M, ALERT_PIN_M = 22.0, 36.0
TEXT_M = 30.0
OVERVIEW_WIDTH = 0.01  # of the track's extent: a few pixels, when all of the track is in view
LIFETIME_S = 10  # so that a dead node doesn't leave a car on the map


class MarkersNode(WheelbeatNode[MarkersSettings]):
    """Feeds rviz2 a map of markers, and a picture of the readings.

    It sends the whole scene each time, so rviz2 may start, stop and start again.
    """

    default_name = "markers"
    settings_type = MarkersSettings
    poll_period_s = 1.0

    def __init__(self, name: str | None = None, **options: Any) -> None:
        super().__init__(name, **options)
        self._scene = Scene(self.settings.track_length_s)
        self._centre = NOWHERE
        self._ages = AgeClock()
        self._map = create_publisher(self, MarkerArray, MARKERS, 5)
        self._readings = create_publisher(self, Image, READINGS, 2)
        for topic in Scene.inputs:
            self.subscribe(topic, partial(self._receive, topic))
        if self.replaying:
            self.subscribe(REPLAY_STATE, self._follow_replay)

    def poll(self) -> None:
        super().poll()
        if self._map.get_subscription_count():
            self._map.publish(MarkerArray(markers=self._markers()))
        if self._readings.get_subscription_count():
            self._readings.publish(self._picture())

    def _receive(self, topic: Topic[Any], record: Record) -> None:
        age_s = 0.0 if self.replaying else self._ages.backlog_age_s(record, self.now_s())
        self._scene.add(topic, record, self._ages.now_s(), age_s)

    def _follow_replay(self, state: ReplayState) -> None:
        if self._ages.follow(state):  # what was shown belongs to another part of the drive
            self._scene = Scene(self.settings.track_length_s)

    def _picture(self) -> Any:
        # rviz2 keeps a picture for ever, so each one says when it was drawn.
        footer = time.strftime("Drawn at %H:%M:%S") + ("" if self._ages.pace else "; replay paused")
        lines = [*self._scene.lines(self._ages.now_s()), panel.Line(footer, panel.SMALL, "unknown")]
        image = Image(width=panel.WIDTH, height=panel.HEIGHT, encoding="rgb8", step=3 * panel.WIDTH)
        image.header.frame_id = self.settings.track_frame
        image.data = array("B", panel.draw_panel(lines))
        return image

    def _markers(self) -> list[Any]:
        track = self._scene.track
        self._centre = track.places[-1] if track.places and self.settings.follow_car else NOWHERE
        markers = [Marker(action=Marker.DELETEALL), *self._lines()]
        if track.places:
            markers += self._car(track.places[-1])
        for number, pin in enumerate(track.pins):
            markers += self._pin(number, pin)
        return markers

    def _lines(self) -> list[Any]:
        """The track. A wider band under a long one keeps it whole when the view is zoomed out."""
        lines = []
        band_m = OVERVIEW_WIDTH * self._scene.track.extent_m()
        for number, places in enumerate(self._scene.track.stretches()):
            points = [Point(x=place.east_m, y=place.north_m) for place in places]
            layers = [("track", places[-1].context.name.lower(), TRACK_WIDTH_M, 2.0)]
            if band_m > TRACK_WIDTH_M:
                layers.append(("overview", "overview", band_m, 1.0))
            for group, colour, width_m, up_m in layers:
                line = self._marker(group, number, Marker.LINE_STRIP, colour, NOWHERE, up_m)
                line.scale.x, line.points = width_m, points
                lines.append(line)
        return lines

    def _car(self, place: Place) -> list[Any]:
        trouble = self._scene.position_trouble(self._ages.now_s())
        car = self._marker("car", 0, Marker.ARROW, "unknown" if trouble else "white", place, 40.0)
        car.scale.x, car.scale.y, car.scale.z = 60.0, 16.0, 16.0
        half_turn = place.heading_rad / 2
        car.pose.orientation.z, car.pose.orientation.w = math.sin(half_turn), math.cos(half_turn)
        return [car, self._label("car", 1, trouble, "warning", place)] if trouble else [car]

    def _pin(self, number: int, pin: Pin) -> list[Any]:
        shape = self._marker(pin.kind, number, PIN_SHAPES[pin.kind], pin.kind, pin.place)
        size_m = ALERT_PIN_M if pin.kind == "alert" else PIN_M
        shape.scale.x = shape.scale.y = shape.scale.z = size_m
        return [shape, self._label("labels", number, pin.label, pin.kind, pin.place)]

    def _label(self, group: str, number: int, text: str, colour: str, at: Place) -> Any:
        """Text beside the track: an alert's on the left, and a road event's on the right."""
        label = self._marker(group, number, Marker.TEXT_VIEW_FACING, colour, at, up_m=60.0)
        side = 1 if colour in ("alert", "warning") else -1
        east, north = -side * math.sin(at.heading_rad), side * math.cos(at.heading_rad)
        half_width_m = len(text) * TEXT_M / 4
        away_m = TEXT_M + abs(east) * half_width_m + abs(north) * TEXT_M / 2
        label.pose.position.x += east * away_m
        label.pose.position.y += north * away_m
        label.scale.x, label.scale.z = TEXT_M / 3, TEXT_M  # x is the width of a space
        label.text = text
        return label

    def _marker(
        self, group: str, number: int, shape: int, colour: str, at: Place, up_m: float = 0.0
    ) -> Any:
        red, green, blue = (part / 255 for part in bytes.fromhex(panel.COLOURS[colour]))
        marker = Marker(ns=group, id=int(number), type=shape)
        marker.header.frame_id = self.settings.track_frame  # a stamp of 0 means "the latest"
        marker.color = ColorRGBA(r=red, g=green, b=blue, a=1.0)
        marker.pose.position = Point(
            x=at.east_m - self._centre.east_m, y=at.north_m - self._centre.north_m, z=up_m
        )
        # A lifetime runs on rviz2's clock, which in a fast replay outruns the redrawing.
        simulated = self.replaying or self.get_parameter("use_sim_time").value
        marker.lifetime.sec = 0 if simulated else LIFETIME_S
        return marker

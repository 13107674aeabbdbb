"""The layout for PlotJuggler, against the nodes that feed it."""

import math
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from ecg_common import topics
from ecg_common.records import (
    Beat,
    Context,
    ContextSpan,
    DrivingContext,
    EcgBlock,
)
from ecg_views.waveforms.plotjuggler import settings_environment
from ecg_views.waveforms.points import GapMarker, block_samples, event_points
from ecg_views.waveforms.topics import SOURCES
from support import WHEELBEAT, wait_for

CONFIG = Path(__file__).parents[2] / "launch" / "config"
PLOTJUGGLER = ElementTree.parse(CONFIG / "plotjuggler.xml").getroot()
SELECTED = PLOTJUGGLER.find("Plugins/plugin/selected_topics").get("value").split(";")


def ecg(first_index, count, rate_hz=500):
    """A ramp whose values are their own indices."""
    return EcgBlock(
        1e9 + first_index / rate_hz,
        samples=np.arange(first_index, first_index + count, dtype=float),
        flags=np.zeros(count, np.uint8),
        sample_period_s=1 / rate_hz,
        nominal_rate_hz=rate_hz,
        first_index=first_index,
    )


def driving(second, spans=()):
    return DrivingContext(second, Context.STRAIGHT, spans=spans)


def bump(second):
    return ContextSpan(second - 2, second - 1, Context.BUMP, latitude=48.0, longitude=11.0)


def test_the_plotjuggler_layout_has_the_shape_that_its_loader_needs():
    assert PLOTJUGGLER.find("tabbed_widget").get("name") == "Main Window"
    assert PLOTJUGGLER.find("tabbed_widget/Tab/Container/DockSplitter") is not None
    for splitter in PLOTJUGGLER.iter("DockSplitter"):  # a wrong count crashes the loader
        assert int(splitter.get("count")) == len(splitter) == len(splitter.get("sizes").split(";"))
    assert int(PLOTJUGGLER.find("streaming_buffer_size").get("value")) >= 60
    streamer = PLOTJUGGLER.find("previouslyLoaded_Streamer").get("name")
    assert (
        PLOTJUGGLER.find(f"Plugins/plugin[@ID='{streamer}']/use_header_stamp[@value='true']")
        is not None
    )
    assert {c.get("name").rpartition("/")[0] for c in PLOTJUGGLER.iter("curve")} == set(SELECTED)


def test_every_curve_is_a_number_that_the_real_graph_publishes(probe, start, start_node, tmp_path):
    from rclpy.qos import ReliabilityPolicy

    from ecg_common.ros.convert import message_class

    start_node("simulator", board_link=str(tmp_path / "board"), eye_rate_hz=15.0)
    start(*WHEELBEAT, "run", "--port", tmp_path / "board")
    start_node("waveforms")
    for curve in PLOTJUGGLER.iter("curve"):
        name, _, field = curve.get("name").rpartition("/")
        (publisher,) = wait_for(lambda name=name: probe.get_publishers_info_by_topic(name), name)
        # PlotJuggler asks for what is on offer, or for reliable if it finds no publisher yet.
        assert publisher.qos_profile.reliability == ReliabilityPolicy.RELIABLE
        fields = message_class(publisher.topic_type).get_fields_and_field_types()
        assert next(iter(fields.values())) == "std_msgs/Header"
        assert fields[field] in ("double", "boolean", "uint8")


def test_samples_flow_only_while_somebody_listens(probe, start_node):
    plots = {source: topic for topic, source in SOURCES.items()}
    health = probe.collect_health()
    start_node("waveforms")
    wait_for(lambda: "waveforms" in health, "the node")
    assert not any(probe.count_subscribers(source.name) for source in plots)

    samples, ticks = [], probe.collect(plots[topics.BEATS])
    listener = probe.subscribe(plots[topics.ECG_RAW], samples.append)
    indices = iter(range(0, 10**6, 25))

    def feed():
        probe.publish(topics.ECG_RAW, block := ecg(next(indices), 25))
        probe.publish(topics.BEATS, Beat(block.time_s, 0, 800.0, 1.0, True, True, amplitude=2.0))
        return len(samples) > 200 and len(ticks) > 3

    wait_for(feed, "samples and ticks")
    assert {after.value - before.value for before, after in pairwise(samples[-200:])} == {2}
    assert all(s.time_s == pytest.approx(1e9 + s.value / 500, abs=1e-5, rel=0) for s in samples)
    assert {tick.value for tick in ticks} == {0, -1}
    assert not probe.count_subscribers(topics.ECG_FILTERED.name)

    probe.create_timer(0.1, lambda: listener in probe.listeners and listener.close())
    wait_for(lambda: not probe.count_subscribers(topics.ECG_RAW.name), "the node to let go")


def test_flagged_and_missing_samples_are_not_valid():
    block = ecg(0, 3, rate_hz=250)
    block.samples[0], block.flags[1] = math.nan, 1
    assert [sample.valid for sample in block_samples(block, 250)] == [False, False, True]


def test_plotjuggler_keeps_the_users_settings_but_for_the_buffer(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    (tmp_path / "PlotJuggler").mkdir()
    (tmp_path / "PlotJuggler/3.conf").write_text("MainWindow.streamingBufferValue=5\ntheme=dark\n")
    found = settings_environment(CONFIG / "plotjuggler.xml", tmp_path / "copy")
    assert Path(found["XDG_CONFIG_HOME"], "PlotJuggler/3.conf").read_text() == "theme=dark\n"
    assert "streamingBufferValue=60" in (tmp_path / "copy/PlotJuggler.conf").read_text()


def test_a_gap_is_invalid_from_end_to_end():
    gaps = GapMarker()
    assert gaps.before(ecg(0, 10)) == gaps.before(ecg(10, 10)) == []
    marks = gaps.before(ecg(1000, 10))
    assert [mark.time_s - 1e9 for mark in marks] == pytest.approx([0.039, 1.999], abs=1e-5)
    assert not any(mark.valid for mark in marks)


def test_the_context_plot_shows_a_lane_change_that_is_known_only_afterwards():
    points = event_points(driving(20, (ContextSpan(10.0, 14.0, Context.LANE_CHANGE),)))
    assert [(round(point.time_s), point.value) for point in points] == [(10, 5), (14, 5)]

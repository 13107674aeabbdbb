"""Bumps from a file, in the stage and in the node."""

import json

import numpy as np
import pytest
from benchmarks.context_scores import describe, label, only
from benchmarks.context_tracks import Rig, Track

from drowsiness_monitor.context.factory import make_context_stage
from drowsiness_monitor.context.settings import ContextSettings
from ecg_common.errors import UserError
from ecg_common.records import Context, RunInfo
from ecg_common.topics import DRIVING_CONTEXT, FIX, RUN_INFO
from support import wait_for


def drive(gnss_hz=1, start_s=0.0):
    """Fixes, and GeoJSON for the places passed after 12.5 s and 30.5 s, and one far away."""
    [item] = Track(1, 22).cruise(55).record(Rig(gnss_hz, 0, velocity=False), start_s)
    fixes = item[1]
    points = [
        [np.interp(start_s + t, fixes.times_s, each) for each in (fixes.longitude, fixes.latitude)]
        for t in (12.5, 30.5)
    ]
    geometries = [
        {"type": "Point", "coordinates": [*points[0], 520.0]},
        {"type": "MultiPoint", "coordinates": [points[1], [11.2, 48]]},
        None,
    ]
    features = [{"type": "Feature", "geometry": each, "properties": {}} for each in geometries]
    return [item], json.dumps({"type": "FeatureCollection", "features": features})


def middles(spans):
    return [(span.time_s + span.end_s) / 2 for span in only(Context.BUMP, spans)]


@pytest.mark.parametrize("gnss_hz", [1, 10])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_car_without_an_imu_meets_the_known_bumps(tmp_path, gnss_hz, encoding):
    items, text = drive(gnss_hz)
    (tmp_path / "track.geojson").write_text(text, encoding)
    settings = ContextSettings(bumps_file=str(tmp_path / "track.geojson"))
    spans = label(items, make_context_stage(settings))
    assert middles(spans) == pytest.approx([12.5, 30.5], abs=0.15)
    seconds = describe(items, make_context_stage(settings))
    assert [second.time_s for second in seconds if second.shaken] == [13, 31]


def test_the_bag_stands_in_for_the_file_unless_another_is_named(tmp_path):
    items, text = drive()
    in_the_car = ContextSettings(bumps_file="/only/in/the/car.geojson")
    recorded = RunInfo(0.0, "context", "0", in_the_car.to_json(), text)
    for settings in (in_the_car, ContextSettings()):
        assert len(middles(label(items, make_context_stage(settings, recorded)))) == 2
    (tmp_path / "none.geojson").write_text('{"type": "MultiPoint", "coordinates": []}')
    other = ContextSettings(bumps_file=str(tmp_path / "none.geojson"))
    assert not middles(label(items, make_context_stage(other, recorded)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "No such file"),
        (" ", "is empty"),
        ("latitude,longitude\n48,11", "not GeoJSON"),
        ("[[11, 48]]", "expected GeoJSON points"),
        ("[" * 100_000, "nests too deeply"),
        ('{"type": "LineString", "coordinates": []}', "has a LineString"),
        ('{"type": "Point", "coordinates": [37.7, -122.4]}', r"isn't \[longitude, latitude\]"),
        ('{"type": "Point", "coordinates": [NaN, 1]}', "isn't"),
        ('{"type": "Point", "coordinates": ["11", "48"]}', "isn't"),
        (json.dumps({"type": "MultiPoint", "coordinates": [[1, 1]] * 10_001}), "limit is 10000"),
        (" " * 4_000_001, "limit of 4 MB"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_file_is_named_with_the_cause(tmp_path, text, cause):
    if text is not None:
        (tmp_path / "bad.geojson").write_text(text)
    with pytest.raises(UserError, match=f"^bumps_file .*bad.geojson: .*{cause}"):
        make_context_stage(ContextSettings(bumps_file=str(tmp_path / "bad.geojson")))


def bumps_from_node(probe, items):
    seconds = probe.collect(DRIVING_CONTEXT)
    probe.wait_for_subscribers(FIX)
    probe.publish_all(items)
    wait_for(lambda: len(seconds) >= 52, "the drive's context")
    return middles(span for second in seconds for span in second.spans)


def test_the_node_records_its_bumps(tmp_path, probe, start_node):
    start_s = round(probe.now_s(), -1) + 200
    items, text = drive(start_s=start_s)
    (tmp_path / "track.geojson").write_text(text)
    infos = probe.collect(RUN_INFO)
    start_node("context", bumps_file=tmp_path / "track.geojson", keep_stamps="fix vel")
    assert wait_for(lambda: infos, "the run info")[0].model == text
    assert np.array(bumps_from_node(probe, items)) - start_s == pytest.approx([12.5, 30.5], abs=0.2)


def test_a_replay_needs_no_file(probe, start_node):
    items, text = drive(start_s=1000.0)
    settings = ContextSettings(bumps_file="/only/in/the/car.geojson")
    node = start_node("context", replaying=True, bumps_file=settings.bumps_file)
    probe.publish(RUN_INFO, RunInfo(1000.0, "context", "0", settings.to_json(), text))
    wait_for(lambda: "from the bag" in node.output, "the node to take the bumps")
    assert bumps_from_node(probe, items) == pytest.approx([1012.5, 1030.5], abs=0.2)

"""Real cars."""

import pytest
from benchmarks.context import bump_shares, highway_items, manoeuvres
from benchmarks.context_receivers import receiver_scores
from benchmarks.context_scores import label

from ecg_common.records import Context
from ecg_common.topics import FIX, IMU, VEL


def test_sharp_lane_changes_have_their_side_and_turns_are_none(data):
    assert dict(manoeuvres(data)) == {"lane changes": 6, "found": 6, "turns": 12, "mistaken": 0}


@pytest.mark.parametrize("topics", [(FIX, VEL, IMU), (FIX, VEL), (FIX,), (IMU,)])
def test_the_highway_is_straight(data, topics):
    items = [item for item in highway_items(data) if item[0] in topics]
    assert [span.context for span in label(items)] == [Context.STRAIGHT]


def test_lane_changes_are_found_from_one_fix_a_second_and_a_false_speed(data):
    assert receiver_scores(data, "GlobalSat")["GlobalSat"].f1 >= 0.65


def test_bumps_are_found_in_short_clips(data):
    shares = bump_shares(data)
    assert shares["asphalt_bumps"] >= 0.95
    assert shares["metal_bumps"] >= 0.70
    assert shares["regular_road"] <= 0.08

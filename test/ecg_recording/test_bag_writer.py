import numpy as np
import pytest
from rosbags.highlevel import AnyReader

from ecg_common import records, topics
from ecg_common.messages import read
from ecg_recording.bags.writer import BagWriter

SPAN = records.ContextSpan(3.0, 4.0, records.Context.BUMP, latitude=1, longitude=2, speed_mps=3)
CONTEXT = records.DrivingContext(5.0, records.Context.CURVE, True, False, 0.5, 1, 2, 3, (SPAN,))
IMU = records.ImuSamples(1.0, np.array([1.0, 2.0]), np.ones((2, 3)), np.zeros((2, 3)))


@pytest.mark.parametrize("compress", [False, True])
def test_another_library_reads_the_bag_from_its_own_definitions(tmp_path, compress):
    with BagWriter(tmp_path / "bag", compress=compress) as bag:
        bag.write_record(topics.IMU, IMU)
        bag.write_record(topics.DRIVING_CONTEXT, CONTEXT)
    with AnyReader([tmp_path / "bag"]) as reader:
        found = [
            (link.topic, time_ns, reader.deserialize(data, link.msgtype))
            for link, time_ns, data in reader.messages()
        ]
    assert [row[:2] for row in found] == [
        ("/driver/imu", 1e9),
        ("/driver/imu", 2e9),
        ("/driver/driving_context", 5e9),
    ]
    assert read(records.DrivingContext, [found[2][2]]) == [CONTEXT]
    [imu] = read(records.ImuSamples, [row[2] for row in found[:2]])
    np.testing.assert_equal(imu.accel, IMU.accel)


def test_a_bag_is_never_overwritten(tmp_path):
    BagWriter(tmp_path / "bag").close()
    with pytest.raises(FileExistsError):
        BagWriter(tmp_path / "bag")


def test_only_its_owner_can_read_a_bag(tmp_path):
    BagWriter(tmp_path / "runs" / "bag").close()
    modes = {path.name: path.stat().st_mode & 0o777 for path in tmp_path.rglob("*")}
    assert modes == {"runs": 0o700, "bag": 0o700, "bag_0.mcap": 0o600, "metadata.yaml": 0o600}

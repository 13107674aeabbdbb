"""Indices, gaps and times, from bytes that arrive in simulated time."""

import numpy as np
import pytest
from benchmarks.clock import worst_error_s

from boards import EPOCH_S, Schedule, numbered, receive
from ecg_common.records import Losses
from ecg_common.topics import ECG_RAW, IMPEDANCE_RAW
from ecg_driver.board.settings import BoardSettings
from ecg_driver.formats.names import PROTOCOLS
from ecg_driver.formats.protocentral import MAX30001, ProtocentralEncoder
from ecg_driver.formats.wheelbeat import COUNTER_CYCLE, WheelbeatEncoder

every_protocol = pytest.mark.parametrize("protocol", PROTOCOLS)


def errors_s(published, times_s):
    return np.abs(published.times_s() - EPOCH_S - times_s)


def assert_whole(published, sequencer, board):
    np.testing.assert_array_equal(published.samples(), numbered(len(board.packets)))
    assert (published.streams(), published.gaps(), sequencer.lost) == (1, [], 0)


def test_four_hours_with_a_clock_error_and_bursts():
    assert worst_error_s(hours=4, error=0.01, burst_s=0.016) < 0.010


def test_a_clock_of_499_31_hz_does_not_drift():
    assert worst_error_s(hours=2, error=499.31 / 500 - 1, burst_s=0.5) < 0.005


@every_protocol
@pytest.mark.parametrize("burst_s", [0.001, 0.016, 0.5])
def test_every_sample_comes_out_evenly_timed(protocol, burst_s):
    board = Schedule(protocol, 10)
    board.times_s *= 1.01
    published, sequencer = receive(board.writes(burst_s))
    assert_whole(published, sequencer, board)
    assert errors_s(published, board.times_s).max() < 0.02
    assert errors_s(published, board.times_s)[len(board.times_s) // 2 :].max() < 0.006
    np.testing.assert_allclose(np.diff(published.times_s()), 1.01 / board.rate_hz, rtol=0.02)


def test_blocks_come_at_their_rates_and_keep_their_period():
    board = Schedule("wheelbeat", 30, encoder=WheelbeatEncoder(500, impedance_divider=20))
    published, _ = receive(board.writes())
    ecg, impedance = published.blocks[ECG_RAW], published.blocks[IMPEDANCE_RAW]
    assert (len(ecg), len(impedance)) == (30 * 25, 30 * 5)
    assert len({block.sample_period_s for block in ecg[250:]}) <= 5
    assert {block.nominal_rate_hz for block in impedance} == {25}
    np.testing.assert_array_equal(published.samples(IMPEDANCE_RAW), -published.samples()[::20])
    np.testing.assert_allclose(
        published.times_s(IMPEDANCE_RAW), published.times_s()[::20], rtol=0, atol=0.001
    )
    assert all(0 <= block.arrival_s - block.last_s < 0.05 for block in ecg[25:])


@every_protocol
@pytest.mark.parametrize("stall", [(0.2, 0.9), (0.3, 2.5), (3.0, 3.3), (3.0, 6.0)])
@pytest.mark.parametrize("who", ["host", "link"])
def test_a_stall_loses_nothing(protocol, stall, who):
    board = Schedule(protocol, 9)
    if who == "host":
        published, sequencer = receive(board.writes(), stalls=[stall])
    else:  # and then it delivers its backlog in 50 ms
        start_s, end_s = stall
        delayed = [
            (np.interp(t, (start_s, end_s + 0.05), (end_s, end_s + 0.05)), data)
            if start_s < t < end_s + 0.05
            else (t, data)
            for t, data in board.writes()
        ]
        published, sequencer = receive(delayed)
    assert_whole(published, sequencer, board)
    assert errors_s(published, board.times_s).max() < 0.03


@every_protocol
@pytest.mark.parametrize("lost_s", [0.1, 0.6, 2.5])
def test_lost_samples_are_a_gap_of_their_size(protocol, lost_s):
    board = Schedule(protocol, 10)
    lost = range(round(4.2 * board.rate_hz), round((4.2 + lost_s) * board.rate_hz))
    published, sequencer = receive(board.writes(without=lost))
    counted = protocol in ("wheelbeat", "olimex")
    [(index, length)] = published.gaps()
    assert length == sequencer.lost == pytest.approx(len(lost), abs=0 if counted else 2)
    assert index == lost[0]
    assert published.streams() == 1
    assert published.blocks[ECG_RAW][0].losses == (Losses.COUNTED if counted else Losses.ESTIMATED)
    assert errors_s(published, np.delete(board.times_s, lost)).max() < 0.015


@every_protocol
def test_an_overflow_during_a_stall_puts_the_gap_after_the_old_samples(protocol):
    board = Schedule(protocol, 12)
    lost = range(round(4 * board.rate_hz), round(7 * board.rate_hz))
    published, _ = receive(board.writes(0.002, without=lost), stalls=[(3, 6.99)])
    assert published.gaps() == [(lost[0], pytest.approx(len(lost), abs=5))]


@every_protocol
def test_noise_costs_only_the_frames_that_it_hits(protocol):
    board = Schedule(protocol, 10)
    hit = [60, 400, 401, 700, 703, 1100]
    for index in hit:
        board.packets[index] = b"\xfe" + board.packets[index][1:]
    board.packets[900] += b"\xfe" * 3000 + b"\n"  # this replaces nothing
    published, sequencer = receive(board.writes())
    np.testing.assert_array_equal(published.samples(), np.delete(numbered(len(board.packets)), hit))
    assert published.streams() == 1
    assert sequencer.lost == pytest.approx(len(hit), abs=1 if protocol == "text" else 0)
    assert sequencer.corrupt > len(hit)
    assert errors_s(published, np.delete(board.times_s, hit)).max() < 0.012


@every_protocol
@pytest.mark.parametrize("before_s", [0.05, 4.3])
def test_a_reset_begins_a_stream_and_loses_nothing(protocol, before_s):
    before, after = Schedule(protocol, before_s), Schedule(protocol, 4, start_s=before_s + 2)
    banner = [(before_s + 1.9, b"\x00\xf0Starting 1.2\r\n")]
    published, sequencer = receive(before.writes() + banner + after.writes())
    assert (published.streams(), published.gaps()) == (2, [])
    assert (sequencer.lost, sequencer.corrupt) == (0, 0)
    assert errors_s(published, np.r_[before.times_s, after.times_s]).max() < 0.12
    assert np.abs(published.times_s()[-500:] - EPOCH_S - after.times_s[-500:]).max() < 0.01


@every_protocol
def test_stale_frames_before_a_silent_reset_are_not_a_loss(protocol):
    before, after = Schedule(protocol, 0.05), Schedule(protocol, 4, start_s=2)
    published, sequencer = receive(before.writes() + after.writes())
    assert (published.streams(), sequencer.lost) == (2, 0)
    assert published.blocks[ECG_RAW][-1].nominal_rate_hz == after.rate_hz


def test_the_counter_wraps():
    encoder = WheelbeatEncoder()
    encoder.count = first = COUNTER_CYCLE - 1000
    published, sequencer = receive(
        Schedule("", 4, encoder=encoder).writes(without=range(995, 1002))
    )
    assert (published.streams(), published.gaps(), sequencer.lost) == (1, [(first + 995, 7)], 7)


@every_protocol
def test_after_a_replug_samples_flow_and_are_timed_well(protocol):
    before, after = Schedule(protocol, 3), Schedule(protocol, 6, start_s=5)
    after.times_s = 5 + (after.times_s - 5) * 0.99
    published, sequencer = receive([*before.writes(), (3.1, None), *after.writes()])
    first = next(block for block in published.blocks[ECG_RAW] if block.time_s > EPOCH_S + 4)
    assert first.first_index == 0
    assert (published.streams(), sequencer.lost) == (2, 0)
    assert errors_s(published, np.r_[before.times_s, after.times_s]).max() < 0.03


def test_a_board_that_counts_on_while_unplugged_has_its_loss_counted():
    writes = Schedule("wheelbeat", 8).writes(without=range(1500, 2500))
    published, sequencer = receive([*writes, (3.1, None)])
    indices = np.concatenate(
        [np.arange(b.first_index, b.end_index) for b in published.blocks[ECG_RAW]]
    )
    np.testing.assert_array_equal(indices, np.r_[:1500, 2500:4000])
    assert (sequencer.received, sequencer.lost) == (3000, 1000)


@pytest.mark.parametrize("step_s", [-3600.0, 0.2])
def test_a_step_of_the_host_clock_is_one_break(step_s):
    board = Schedule("protocentral", 8)
    published, sequencer = receive(board.writes(), clock_step=(4.0, step_s))
    shifts_s = published.times_s() - EPOCH_S - board.times_s
    stepped = np.abs(shifts_s - step_s) < 0.01
    assert np.all(stepped | (np.abs(shifts_s) < 0.01))
    assert np.flatnonzero(np.diff(stepped)).tolist() == [pytest.approx(4 * 125, abs=3)]
    assert (published.streams(), published.streams(IMPEDANCE_RAW), sequencer.lost) == (2, 2, 0)


@pytest.mark.parametrize(("given_s", "moved_s"), [(BoardSettings().ecg_delay_s, 0.64), (0.0, 0.0)])
def test_the_ads1292rs_filter_is_allowed_for_in_the_ecg_alone(given_s, moved_s):
    board = Schedule("protocentral", 4)
    published, _ = receive(board.writes(), ecg_delay_s=given_s)
    sent_s = EPOCH_S + board.times_s
    assert sent_s - published.times_s() == pytest.approx(moved_s, abs=0.01)
    assert sent_s - published.times_s(IMPEDANCE_RAW) == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("declared_hz", [0, 125, 1000])
def test_times_follow_the_true_rate_whatever_is_declared(declared_hz):
    board = Schedule("text", 8, rate_hz=360)
    published, sequencer = receive(board.writes(), sample_rate_hz=declared_hz)
    assert_whole(published, sequencer, board)
    assert {block.nominal_rate_hz for block in published.blocks[ECG_RAW]} == {360}
    assert errors_s(published, board.times_s).max() < 0.01


@pytest.mark.parametrize("rate_hz", [250, 480, 520, 1000])
def test_a_change_of_rate_is_followed_and_is_no_loss(rate_hz):
    board = Schedule("text", 40)
    board.times_s[5000:] = 10 + np.arange(15000) / rate_hz
    published, sequencer = receive(board.writes())
    assert sequencer.lost == 0
    assert errors_s(published, board.times_s)[-3000:].max() < 0.01


@pytest.mark.parametrize("protocol", ["text", "protocentral"])
@pytest.mark.parametrize("burst_s", [0.04, 0.1])
def test_a_board_that_slows_a_little_between_long_bursts_has_lost_nothing(protocol, burst_s):
    board = Schedule(protocol, 15)
    writes = [(at_s + 0.03 * max(at_s - 8, 0), data) for at_s, data in board.writes(burst_s)]
    published, sequencer = receive(writes)
    assert (sequencer.lost, len(published.samples())) == (0, len(board.packets))


def test_an_olimex_loss_that_ends_where_the_counter_wraps_is_no_reset():
    published, _ = receive(Schedule("olimex", 6).writes(without=range(1000, 1024)))
    assert published.gaps() == [(1000, 24)]


def test_the_max30001_may_run_slow_and_skips_every_second_impedance():
    board = Schedule("", 8, rate_hz=114, encoder=ProtocentralEncoder(MAX30001))
    published, sequencer = receive(board.writes())
    assert_whole(published, sequencer, board)
    np.testing.assert_array_equal(published.samples(IMPEDANCE_RAW), -published.samples()[::2])
    assert published.blocks[IMPEDANCE_RAW][-1].sample_period_s == pytest.approx(2 / 114, rel=0.002)


@pytest.mark.parametrize("speed", [1.0, 0.9])
def test_a_sketch_with_no_timer_is_timed_by_arrival(speed):
    """SparkFun's: each line takes as long as its bytes do at 9600 baud."""
    lines = ([b"512\r\n"] * 300 + [b"1010\r\n"] * 200 + [b"!\r\n"] * 600 + [b"88\r\n"] * 300) * 5
    times_s = np.cumsum([len(line) for line in lines]) / 960 / speed
    published, sequencer = receive(zip(np.ceil(times_s / 0.016) * 0.016, lines, strict=True))
    assert sequencer.stream.timed_by_arrival
    assert (len(published.samples()), sequencer.lost) == (len(lines), 0)
    assert errors_s(published, times_s)[-2800:].max() < 0.04
    assert np.all(np.diff(published.times_s()[-2800:]) > 0)


@every_protocol
def test_bytes_that_come_all_at_once_come_out(protocol):
    board = Schedule(protocol, 8)
    published, sequencer = receive([(0.0, b"".join(board.packets))])
    assert_whole(published, sequencer, board)

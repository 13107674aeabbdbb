"""Fixtures for tests that read bags."""

import pytest

from bag_making import as_messages, drive_items
from ecg_recording.bags import mcap_file, sqlite_file


@pytest.fixture
def several_batches(monkeypatch):
    monkeypatch.setattr(mcap_file, "READ_BYTES", 200_000)
    monkeypatch.setattr(sqlite_file, "BATCH_ROWS", 700)


@pytest.fixture(scope="module")
def items():
    return drive_items(16, impedance_form="i_q")


@pytest.fixture(scope="module")
def messages(items):
    return as_messages(items)

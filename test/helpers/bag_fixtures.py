"""Fixtures for tests that read bags."""

import pytest

from bag_making import as_messages, drive_items


@pytest.fixture(scope="module")
def items():
    return drive_items(16, impedance_form="i_q")


@pytest.fixture(scope="module")
def messages(items):
    return as_messages(items)

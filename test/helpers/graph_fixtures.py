"""Fixtures for tests of the whole graph."""

import pytest

from support import WHEELBEAT, wait_for


@pytest.fixture
def port(start, tmp_path):
    """The port of a simulated board."""
    link = tmp_path / "board"
    start(*WHEELBEAT, "simulate", f"--set=board_link={link}")
    wait_for(link.exists, "the simulated board")
    return link

"""Fixtures for the driver's tests."""

from contextlib import ExitStack

import pytest

from boards import Published, Terminal
from ecg_driver.board.board import Board
from ecg_driver.board.settings import BoardSettings
from support import wait_for


@pytest.fixture
def terminals(tmp_path):
    """Makes pseudo-terminals that are plugged in."""
    with ExitStack() as stack:

        def make(name):
            terminal = Terminal(tmp_path / name).plug()
            stack.callback(terminal.unplug)
            return terminal

        yield make


@pytest.fixture
def terminal(terminals):
    return terminals("board")


@pytest.fixture
def open_board(terminal):
    """Starts a driver on the terminal, and gives it with what it publishes."""
    with ExitStack() as stack:

        def open_board(**settings):
            published = Published()
            board = Board(BoardSettings(**{"port": str(terminal.path), **settings}), published)
            board.link.start()
            stack.callback(board.link.check)
            stack.callback(board.link.stop)
            wait_for(lambda: board.link.connections or board.link.refused, "the port")
            return board, published

        yield open_board

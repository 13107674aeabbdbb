"""Standard output and error that never make the program wait."""

import io
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from typing import TextIO


@contextmanager
def unblocked_output() -> Iterator[None]:
    """Drop what a terminal or a pipe can't take at once, as after Ctrl-S or behind a pager.

    This acts on the file descriptors, so it holds for ROS's own logging too.
    """
    with ExitStack() as stack:
        stack.enter_context(redirect_stdout(stack.enter_context(_unblocked(sys.stdout))))
        stack.enter_context(redirect_stderr(stack.enter_context(_unblocked(sys.stderr))))
        yield


@contextmanager
def _unblocked(stream: TextIO) -> Iterator[TextIO]:
    stream.flush()
    descriptor = stream.fileno()
    if stat.S_ISREG(os.fstat(descriptor).st_mode):
        yield stream
        return
    original = os.dup(descriptor)
    try:
        # Opened afresh, since the shell shares the original's mode and relies on its blocking.
        own = os.open(f"/proc/self/fd/{descriptor}", os.O_WRONLY | os.O_NOCTTY | os.O_NONBLOCK)
    except OSError:  # a socket, such as systemd's journal, can't be
        os.set_blocking(descriptor, False)
    else:
        os.dup2(own, descriptor)
        os.close(own)
    try:
        # With no buffer in between, a write that would block is dropped instead of raising.
        file = io.FileIO(descriptor, "w", closefd=False)
        yield io.TextIOWrapper(file, stream.encoding, "replace", line_buffering=True)
    finally:
        os.set_blocking(descriptor, True)
        os.dup2(original, descriptor)
        os.close(original)

"""How a Wheelbeat process starts and ends. Imports nothing slow, so that it can act first."""

import os
import pkgutil
import signal
import sys
import time
from pathlib import Path
from types import FrameType

from ecg_common.errors import UserError
from ecg_common.output import unblocked_output

STARTED_S = time.time()
BAD_INPUT = 2  # exit status


def use_one_thread() -> None:
    """Keep NumPy's libraries from spinning threads over small arrays. Call before importing it."""
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")


class Interrupt:
    """Notes Ctrl-C and SIGTERM instead of raising, so that a second one can't spoil closing."""

    def __init__(self) -> None:
        self.seen = False
        self._signals = [signal.SIGINT, signal.SIGTERM]
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
            self._signals.append(signal.SIGHUP)
        for number in self._signals:
            signal.signal(number, self._note)

    def _note(self, number: int, frame: FrameType | None) -> None:
        self.seen = True
        # Python restores the default action while it exits, unless the signal is ignored.
        for each in self._signals:
            signal.signal(each, signal.SIG_IGN)


def run_node(node_class: str) -> None:
    """Be the executable of the node named as `module:Class`."""
    interrupt = Interrupt()
    use_one_thread()
    from ecg_common.ros.runtime import ros_session, spin

    try:
        with unblocked_output(), ros_session(sys.argv) as nodes:
            nodes.append(pkgutil.resolve_name(node_class)())
            spin(nodes, until=lambda: interrupt.seen)
    except UserError as error:
        print(f"{Path(sys.argv[0]).name}: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)

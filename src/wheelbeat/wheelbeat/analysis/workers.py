"""Many runs at once. The standard pools would fail every job when one worker dies."""

import multiprocessing
import signal
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from wheelbeat.analysis.job import Failure, Job, Outcome, attempt


def in_workers(
    jobs: Sequence[Job], count: int, progress: Callable[[int, float], None]
) -> Iterator[tuple[int, Outcome]]:
    """Each job's number and outcome, as it ends. `progress` takes a number and its share done."""
    waiting = deque(enumerate(jobs))
    idle: list[_Worker] = []
    busy: dict[Any, tuple[_Worker, int]] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < count:
                worker = idle.pop() if idle else _Worker()
                number, job = waiting.popleft()
                busy[worker.pipe] = worker, number
                worker.pipe.send(job)
            for pipe in wait(list(busy)):
                worker, number = busy[pipe]
                message = worker.receive(jobs[number])
                if isinstance(message, float):
                    progress(number, message)
                    continue
                del busy[pipe]
                if worker.process.is_alive():
                    idle.append(worker)
                yield number, message
    finally:
        for worker in idle + [worker for worker, _ in busy.values()]:
            worker.process.terminate()
            worker.process.join()


class _Worker:
    def __init__(self) -> None:
        self.pipe, theirs = multiprocessing.Pipe()
        self.process = multiprocessing.Process(target=_serve, args=(theirs, self.pipe), daemon=True)
        self.process.start()
        theirs.close()

    def receive(self, job: Job) -> Outcome | float:
        try:
            message: Outcome | float = self.pipe.recv()
        except (EOFError, OSError):
            self.process.join()
            return Failure(f"{job.path}: its process ended with {self.process.exitcode}", ours=True)
        return message


def _serve(pipe: Connection, parents_end: Connection) -> None:
    parents_end.close()
    # Ctrl-C is the parent's to handle. Its SIGTERM unwinds, which removes unfinished results.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    with suppress(EOFError, OSError):
        while True:
            pipe.send(attempt(pipe.recv(), lambda share: pipe.send(float(share))))

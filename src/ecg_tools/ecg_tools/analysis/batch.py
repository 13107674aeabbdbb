"""Many runs at once, so that nothing one of them does can stop the rest."""

import multiprocessing
import signal
import sys
import traceback
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection, wait
from typing import Any, NamedTuple

from ecg_common.errors import UserError
from ecg_tools.analysis.job import Job, analyze
from ecg_tools.runs.source import Progress


class Failure(NamedTuple):
    cause: str
    ours: bool = False  # a fault of the program, not of the input


Outcome = dict[str, Any] | Failure
# Takes a job's number and the share of it that is done.
BatchProgress = Callable[[int, float], None]


def analyze_all(
    jobs: Sequence[Job], workers: int, progress: BatchProgress
) -> Iterator[tuple[int, Outcome]]:
    """Each job's number, with its summary or its failure, as it ends."""
    if min(workers, len(jobs)) > 1:
        yield from _in_workers(jobs, workers, progress)
    else:
        for number, job in enumerate(jobs):
            yield number, _attempt(job, partial(progress, number))


def _attempt(job: Job, progress: Progress) -> Outcome:
    try:
        return analyze(job, progress)
    except UserError as error:
        return Failure(str(error))
    except OSError as error:
        return Failure(f"{error.filename or job.path}: {error.strerror or error}")
    except ModuleNotFoundError as error:
        return Failure(f"{job.path}: this needs the Python package {error.name}")
    except Exception:
        return Failure(f"{job.path}: a fault in Wheelbeat\n{traceback.format_exc()}", ours=True)


def _in_workers(
    jobs: Sequence[Job], count: int, progress: BatchProgress
) -> Iterator[tuple[int, Outcome]]:
    # The standard pools fail every job when one worker dies, as it may for lack of memory.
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
                idle += [worker] * worker.process.is_alive()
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
            pipe.send(_attempt(pipe.recv(), lambda share: pipe.send(float(share))))

"""A simulated drive, with the truth about it."""

import shutil
from pathlib import Path

import pandas as pd

from ecg_simulator.playback.files import write_run
from ecg_simulator.playback.settings import SimulatorSettings
from ecg_simulator.playback.truth_files import require_empty
from wheelbeat.api import arguments
from wheelbeat.api.threads import one_thread
from wheelbeat.paths import PathLike, ScratchFolder, file_errors, user_path


class Tables:
    """The tables of a folder, each a DataFrame under the name of its file."""

    def __init__(self, scratch: ScratchFolder, folder: Path) -> None:
        self._scratch = scratch  # which holds the folder, and so must be kept
        self._folder = folder

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name.startswith("_") or name not in self._names():
            raise AttributeError(f"there is no table {name!r}")
        return vars(self).setdefault(
            name, pd.read_csv(self._folder / f"{name}.csv", converters={"side": str})
        )

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._names()})

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {', '.join(self._names())}>"

    def _names(self) -> list[str]:
        return sorted(path.stem for path in self._folder.glob("*.csv"))


class SimulatedRun(Tables):
    """A run that `analyze` takes. Its signals are the DataFrames `ecg`, `impedance`, `gnss` and
    `imu`, where the simulated car has them.
    """

    def __init__(self) -> None:
        scratch = ScratchFolder()
        super().__init__(scratch, scratch.path / "simulated")

    def __fspath__(self) -> str:
        return str(self._folder)

    @property
    def truth(self) -> Tables:
        """What really happened, as the DataFrames `beats`, `breaths`, `context` and `driver`."""
        return Tables(self._scratch, self._folder / "truth")

    def save(self, folder: PathLike) -> Path:
        """Write the run and its truth, as `wheelbeat simulate --out` does.

        Parameters
        ----------
        folder
            A new or empty folder.

        Returns
        -------
        pathlib.Path
            The folder.

        Raises
        ------
        UserError
            If the folder isn't empty, or can't be written.
        """
        target = user_path("folder", folder)
        with file_errors():
            require_empty(target)
            shutil.copytree(self._folder, target, dirs_exist_ok=True)
        return target


@one_thread()
def simulate(duration_s: float, **settings: object) -> SimulatedRun:
    """Drive the simulated test track. The same settings always give the same run.

    Parameters
    ----------
    duration_s
        How long to drive, up to a week.
    **settings
        Settings of the `simulator` node, such as ``seed=7`` or ``drowsy_after_s=900``.

    Returns
    -------
    SimulatedRun
        A run for `analyze`, with its signals and its `truth`.

    Raises
    ------
    UserError
        If an argument is of no use. Its text names the cause.

    Examples
    --------
    >>> import wheelbeat
    >>> drive = wheelbeat.simulate(60, seed=7)
    >>> found = wheelbeat.analyze(drive).beats
    >>> abs(len(found) - len(drive.truth.beats)) <= 1
    True
    """
    settings |= {"duration_s": arguments.positive("duration_s", duration_s)}
    scenario = arguments.configuration(settings, "simulator").settings(SimulatorSettings)
    run = SimulatedRun()
    with file_errors():
        write_run(scenario, Path(run))
    return run

"""Our tables as pandas DataFrames."""

import shutil
import tempfile
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from wheelbeat.analysis.tables import TEXT_COLUMNS, unguarded

if TYPE_CHECKING:
    import pandas as pd


def scratch_folder(owner: object) -> Path:
    """A folder that lasts as long as its owner."""
    folder = tempfile.mkdtemp(prefix="wheelbeat-")
    weakref.finalize(owner, shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def read_table(path: Path, columns: Sequence[str] = ()) -> "pd.DataFrame":
    """Text stays text, so a driver named 007 isn't 7. An absent file is an empty table."""
    import pandas as pd

    if not path.exists():
        kinds = {name: str if name in TEXT_COLUMNS else float for name in columns}
        return pd.DataFrame(columns=list(columns)).astype(kinds)
    return pd.read_csv(path, converters=dict.fromkeys(TEXT_COLUMNS, unguarded))

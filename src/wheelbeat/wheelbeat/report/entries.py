"""What people entered during a run, for the report's list."""

from dataclasses import replace

from ecg_common.records import JournalEntry
from ecg_common.topics import EVENTS, JOURNAL
from wheelbeat.analysis.results import Results


def entries(results: Results) -> list[JournalEntry]:
    """The journal's entries, or else the run's events, with drivers named as in the results."""
    stints = results.segmentation.stints
    journal = list(results.tables[JOURNAL].records())
    listed = []
    for entry in journal or map(JournalEntry.of, results.tables[EVENTS].records()):
        stint = next((each for each in stints if entry.time_s < each.end_s), stints[-1])
        # Before the first lap and after the last, the journal may know of other drivers.
        is_other = journal and entry.driver_id.casefold() != stint.driver_id.casefold()
        listed.append(entry if is_other else replace(entry, driver_id=stint.name))
    return listed

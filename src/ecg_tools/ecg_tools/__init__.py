"""The wheelbeat command: analysis, reports, evaluation, recording and live views."""

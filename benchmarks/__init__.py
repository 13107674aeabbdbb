"""Measurements behind the figures in docs/. Run one as `python -m benchmarks.<name>`."""

from ecg_common.process import use_one_thread

use_one_thread()

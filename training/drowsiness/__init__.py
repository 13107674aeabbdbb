"""Fitting the shipped drowsiness model."""

from ecg_common.process import use_one_thread

use_one_thread()  # on matrices this small, threads only wait for one another

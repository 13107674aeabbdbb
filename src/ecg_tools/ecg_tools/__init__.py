"""The names and executables of earlier releases, handed on to their new homes."""

from ecg_common.released import keep_old_names

keep_old_names(__name__)

"""Kernel-based quadratic distance tests of Markatou and Saraceno, and their simulation study.

The names in `__all__`, here and in `kbqd.competitors` and `kbqd.scenarios`, are the public ones.
"""

from kbqd import competitors
from kbqd.errors import InputError, KbqdWarning
from kbqd.inference.ksample import ksample_test
from kbqd.inference.result import KSampleResult
from kbqd.inference.selection import BandwidthSelection, select_h

__all__ = [
    "BandwidthSelection",
    "InputError",
    "KSampleResult",
    "KbqdWarning",
    "competitors",
    "ksample_test",
    "select_h",
]

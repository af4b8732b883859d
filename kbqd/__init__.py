"""Kernel-based quadratic distance tests of Markatou and Saraceno, and their simulation study.

The names in `__all__`, here and in `kbqd.competitors` and `kbqd.scenarios`, are the public ones.
Start with `omnibus_test` or `ksample_test` for data, and with `run_study` for a simulation study.
What this imports names SciPy's parts in full, as `scipy.special.ndtri`, so they load on first use.
"""

from kbqd import competitors
from kbqd.api import extend_paper, import_results, load_results, run_study, solve_power
from kbqd.errors import InputError, KbqdWarning
from kbqd.estimate import Estimate
from kbqd.inference.ksample import ksample_test
from kbqd.inference.omnibus.public import omnibus_test
from kbqd.inference.omnibus.result import OmnibusResult
from kbqd.inference.result import KSampleResult
from kbqd.inference.selection import BandwidthSelection, select_h
from kbqd.model.plugins import register as _register
from kbqd.shipped.plugin import Shipped as _Shipped
from kbqd.study_results import StudyResults
from kbqd.verification import Verification, verify
from kbqd.version import __version__ as __version__

_register(_Shipped())

__all__ = [
    "BandwidthSelection",
    "Estimate",
    "InputError",
    "KSampleResult",
    "KbqdWarning",
    "OmnibusResult",
    "StudyResults",
    "Verification",
    "competitors",
    "extend_paper",
    "import_results",
    "ksample_test",
    "load_results",
    "omnibus_test",
    "run_study",
    "select_h",
    "solve_power",
    "verify",
]

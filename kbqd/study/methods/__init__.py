"""A method, as a study calls it: one replication's data go in, and its named values come out.

Read `base` first. `builtin` has kbqd's tests, and `user_defined` wraps a user's function. `calls`
calls that as its signature asks, singly or in `batches`, and `values` reads what it returns.
Configs and stored results name the tests below by this path.
"""

from kbqd.study.methods.builtin import (
    AUTO,
    DCORR_OF_PAIRS,
    HSIC_OF_PAIRS,
    OMNIBUS,
    PAIRED_OMNIBUS,
    TN,
    TRACE,
)

__all__ = ["AUTO", "DCORR_OF_PAIRS", "HSIC_OF_PAIRS", "OMNIBUS", "PAIRED_OMNIBUS", "TN", "TRACE"]

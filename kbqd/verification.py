"""`verify`, and what it returns."""

import os
from dataclasses import dataclass, replace

from kbqd import validation as valid
from kbqd.wording import printable


@dataclass(frozen=True, repr=False)
class Verification:
    """The outcome of `verify`. It is true if the results passed, and prints as the command does.

    Attributes
    ----------
    passed : bool
        Whether every check has.
    complete : bool
        False if some of the sampled results could not be recomputed, as those of a closure.
    notes : tuple of str
        What each check has found.

    Examples
    --------
    >>> import kbqd, tempfile
    >>> with tempfile.TemporaryDirectory() as out:
    ...     _ = kbqd.run_study("lognormal", n=20, tests="fr_ww", N=5, out=out, n_jobs=1)
    ...     kbqd.verify(out).notes[-1]
    'Verified.'
    """

    passed: bool
    complete: bool
    notes: tuple[str, ...]

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return "\n".join(map(printable, self.notes))


def verify(
    folder: str | os.PathLike[str],
    *,
    config_dir: str | os.PathLike[str] | None = None,
    blocks: int = 10,
    seed: int | None = None,
    replay_failures: bool = False,
) -> Verification:
    """Recompute a sample of a folder's results, and check its tables, as `kbqd verify` does.

    Parameters
    ----------
    folder : path
        The `out` of a run.
    config_dir : path, optional
        The folder of your code. Without it, the results may run none but kbqd's own.
    blocks : int, default 10
        How many to sample.
    seed : int, optional
        For that sample. By default it is a new one, which the notes give.
    replay_failures : bool, default False
        Instead, compute the failed replications again, and raise the first error.

    Returns
    -------
    Verification
        True if the results passed.

    Raises
    ------
    InputError
        If the folder has no blocks, or names your code and `config_dir` is not given.

    Examples
    --------
    >>> import kbqd, tempfile
    >>> with tempfile.TemporaryDirectory() as out:
    ...     _ = kbqd.run_study("lognormal", n=20, tests="fr_ww", N=5, out=out, n_jobs=1)
    ...     bool(kbqd.verify(out))
    True
    """
    from kbqd.shipped import verifying  # here, so that `import kbqd` stays light
    from kbqd.study.usercode.loading import Code

    store = verifying.store_at(valid.folder("folder", folder))
    count, notes = valid.whole(1)("blocks", blocks), list[str]()
    code = Code() if config_dir is None else Code.beside(valid.folder("config_dir", config_dir))
    with (code := replace(code, long_lived=True)).available():
        if valid.flag("replay_failures", replay_failures):
            verifying.replay_failures(store, code, notes.append)
            return Verification(True, True, tuple(notes))
        passed, is_whole = verifying.audited(store, count, seed, code, notes.append, notes.append)
    return Verification(passed, is_whole, tuple(notes))

"""The run keys, which say where and how a job runs, checked."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from kbqd import validation as valid
from kbqd.errors import InputError
from kbqd.study.grids import Layer
from kbqd.study.limits import MAX_JOBS


@dataclass(frozen=True)
class RunSettings:
    block_seconds: float
    shards: int
    shard: int | None
    """None for all of them."""
    n_jobs: int | None
    """None for every CPU."""
    retry_failed: bool
    dry_run: bool
    out: Path

    @classmethod
    def of(cls, config: Layer, warn: Callable[[str], None]) -> "RunSettings":
        seconds = valid.real("above 0", lambda s: s > 0)("block_seconds", config["block_seconds"])
        shards = valid.whole(1)("shards", config["shards"])
        if shards > MAX_JOBS:
            raise InputError(f"shards is {shards:,}, and the limit is {MAX_JOBS:,}")
        shard = None if config["shard"] is None else valid.whole(0)("shard", config["shard"])
        if (shard or 0) >= shards:
            raise InputError(f"shard counts from 0 and must be below shards = {shards}")
        n_jobs = config["n_jobs"]
        return cls(
            seconds,
            shards,
            shard,
            None if n_jobs in (None, -1) else valid.whole(1)("n_jobs", n_jobs),
            valid.flag("retry_failed", config["retry_failed"]),
            valid.flag("dry_run", config["dry_run"]),
            _folder(config["out"], warn),
        )


def _folder(out: object, warn: Callable[[str], None]) -> Path:
    if not isinstance(out, str | int) or isinstance(out, bool) or Path(str(out)).is_file():
        raise InputError(f"out must name a folder, not {out!r}")
    if isinstance(out, int):  # YAML reads 2026_12_22 as a number
        warn(f"out is the number {out}: quote it if you wrote it otherwise")
    return Path(str(out)).expanduser()

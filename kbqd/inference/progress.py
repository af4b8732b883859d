"""A progress bar for tests that take a while."""

from collections.abc import Iterator
from contextlib import contextmanager

from kbqd.engines.exact import Advance


@contextmanager
def progress_bar(shown: bool, total: float = 1.0) -> Iterator[Advance | None]:
    if not shown:
        yield None
        return
    from tqdm import tqdm

    layout = "{percentage:3.0f}%|{bar}| {remaining} left"
    with tqdm(total=total, bar_format=layout, delay=2, mininterval=0.5, leave=False) as bar:
        yield lambda done: bar.update(min(done, total - bar.n))

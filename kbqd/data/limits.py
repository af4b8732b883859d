"""How many groups and rows a test takes."""

from kbqd.errors import InputError
from kbqd.spelling import by_interface

MAX_ROWS, MAX_LINEAR_ROWS = 100_000, 5_000_000
MAX_GROUPS = 100


class TooManyRowsError(InputError):
    pass


def check_groups(n_groups: int) -> None:
    if n_groups < 2:
        found = "a single group" if n_groups else "no group"
        way_on = by_interface(
            python=": pass two or more samples, or labels in groups=...",
            command=", and the test compares two or more",
        )
        raise InputError(f"there is {found}{way_on}")
    if n_groups > MAX_GROUPS:
        raise InputError(
            f"{n_groups:,} groups are over the limit of {MAX_GROUPS}: are these the labels?"
        )


def too_many_rows(count: str, most_rows: int) -> InputError:
    if most_rows >= MAX_LINEAR_ROWS:
        return TooManyRowsError(
            f"{count} rows are over the limit of {MAX_LINEAR_ROWS:,}: test a random subset"
        )
    return TooManyRowsError(
        f"{count} rows are over the limit of {MAX_ROWS:,}, as time grows with their square: "
        "use the omnibus test on its linear path, which takes millions, or test a random subset"
    )

"""Tells the files that kbqd has written from a user's own, which it never replaces.

A file is known by its content. A list of names would not survive a kill, a clone, or two jobs that
write at once.
"""

import gzip
import re
import zlib
from collections.abc import Iterable
from pathlib import Path

from kbqd.errors import InputError
from kbqd.results.store.files import write_whole

_BEGINNING = 8192  # bytes
_CELL = rb"scenario,k,n,d,effect,"
_FORMS = {
    ".csv": [
        _CELL + rb"test,resampling,rule,h,B,N,",  # rates and critical values
        _CELL + rb"method,output,measure,value,mcse,",
        _CELL + rb"seed,(replication,test,error|test,message,count)",
        rb"scenario,test,compared,differ,unmatched",
        rb"scenario,[^\n]*test,against,power_difference,mcse,cells,won,lost,",
        rb"line,[^\n]*(published_N|differs,first_replication),",
    ],
    ".json": [rb'\{\s*(\}|"id[0-9a-f]{6,}": \{)'],
    ".txt": [rb"(Level|Power) of [^\n]*\. Standard errors are in rates\.csv\."],
    ".md": [rb"<!-- Written by `kbqd plot`"],
    ".html": [
        rb""".*content="default-src 'none'; img-src data:;.*<link rel="icon" href="data:,">"""
    ],
    # Our figures have 170 dots an inch, and name no software, as those of `savefig` do.
    ".png": [rb"\x89PNG(?!.*tEXtSoftware).*pHYs\x00\x00\x1a\x25"],
    ".pdf": [rb"%PDF-1\.4\n%\xac\xdc \xab\xba(?!.*/Producer)"],
    ".svg": [rb'(?!.*<dc:creator>).*<g id="figure_1">'],
}


class ForeignFileError(InputError):
    def __init__(self, paths: str) -> None:
        super().__init__(paths)  # so that it can be pickled

    def __str__(self) -> str:
        return (
            f"kbqd would replace {self.args[0]}, which it did not write: move that away, or "
            "choose another `out`"
        )


def is_foreign(path: Path) -> bool:
    """Whether something stands there that is not in the form in which kbqd writes such a file."""
    try:
        content = _identifying_part(path)
    except FileNotFoundError:
        return False
    except (IsADirectoryError, gzip.BadGzipFile, EOFError, zlib.error):
        return True
    forms = _FORMS.get(Path(path.name.removesuffix(".gz")).suffix, [])
    return bool(content) and not any(re.match(form, content, re.S) for form in forms)


def refuse_to_replace(paths: Iterable[Path]) -> None:
    """Raise if there are any."""
    if names := [str(path) for path in paths]:
        raise ForeignFileError(", ".join(names))


def check_replaceable(paths: Iterable[Path]) -> None:
    refuse_to_replace(filter(is_foreign, paths))


def write_own(path: Path, content: bytes) -> None:
    """Write a table, a figure or a page, unless a user's file has its name."""
    check_replaceable([path])
    write_whole(path, content)


def _identifying_part(path: Path) -> bytes:
    opener = gzip.open if path.suffix == ".gz" else open
    with opener(path, "rb") as file:
        # A PDF names its producer at the end.
        return file.read() if path.suffix == ".pdf" else file.read(_BEGINNING)

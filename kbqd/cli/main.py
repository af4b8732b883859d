"""Dispatch and exit codes. A command's module is imported only when that command runs."""

import errno
import importlib
import io
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from kbqd.cli.arguments import build_parser
from kbqd.cli.messages import say
from kbqd.errors import InputError, RunError

_BROKEN_PIPE = 141  # as a shell reports it
_SIMULATING = ("run", "solve", "extend")


def main(argv: Sequence[str] | None = None) -> int:
    _write_any_letter()
    parser = build_parser()
    args, unknown = parser.parse_known_args(
        _with_codes_attached(sys.argv[1:] if argv is None else argv)
    )
    if args.command in _SIMULATING and not any(word.startswith("-") for word in unknown):
        args.overrides += unknown  # argparse stops collecting them at the first flag
    elif unknown:
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    if args.command in _SIMULATING:  # Apple's BLAS heeds no limit once it is loaded
        os.environ.setdefault("VECLIB_MAXIMUM_THREADS", "1")
    try:
        with _ending_in_order():
            status = int(importlib.import_module(f"kbqd.cli.{args.command}").main(args))
            sys.stdout.flush()
            return status
    except (InputError, RunError) as error:
        say(f"kbqd: error: {error}")
        return 2 if isinstance(error, InputError) else 1
    except OSError as error:
        if _reader_has_gone(error):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            # The others' exit code is a verdict, which they have not given.
            return 0 if args.command in ("test", "table") else _BROKEN_PIPE
        say(
            f"kbqd: error: {error.strerror or error}"
            + (f": {error.filename}" if error.filename else "")
        )
        return 1
    except MemoryError:
        say("kbqd: error: this takes more memory than there is")
        return 1
    except _Terminated:
        say("kbqd: terminated")
        return 128 + signal.SIGTERM
    except KeyboardInterrupt:
        say("kbqd: interrupted")
        return 130


def _reader_has_gone(error: OSError) -> bool:
    """As `head` does when it has all that it wants. Windows calls that an invalid argument."""
    is_invalid = os.name == "nt" and error.errno == errno.EINVAL and not error.filename
    return isinstance(error, BrokenPipeError) or (is_invalid and not sys.stdout.isatty())


def _with_codes_attached(words: Sequence[str]) -> list[str]:
    """argparse would take the codes -99,-98 for a flag."""
    joined: list[str] = []
    for word in words:
        if joined[-1:] == ["--missing"] and not word.startswith("--"):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _write_any_letter() -> None:
    """A pipe gets UTF-8, where Windows would give it a code page that lacks the ₙ of Tₙ."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


class _Terminated(KeyboardInterrupt):
    pass


@contextmanager
def _ending_in_order() -> Iterator[None]:
    """SIGTERM unwinds as Ctrl-C does, which stops the workers."""

    def terminate(*_: object) -> None:
        raise _Terminated

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)

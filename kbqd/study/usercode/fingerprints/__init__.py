"""Fingerprints of users' code, which keep the results of different code apart.

A function's dotted name goes in, and a digest of all that it uses comes out. Read `Fingerprints`
below first. `modules` reads what is in files, `objects` what lives only in memory, and `syntax`
strips both of what cannot change a result.
"""

import sys
from dataclasses import dataclass, field

from kbqd.errors import InputError
from kbqd.results.store.cells import can_be_imported, digest
from kbqd.results.store.code_versions import code_of
from kbqd.study.usercode.fingerprints.modules import Modules, can_be_read
from kbqd.study.usercode.fingerprints.objects import Objects
from kbqd.study.usercode.loading import locate


@dataclass
class Fingerprints:
    """Takes each fingerprint once, before the function can change what it closes over."""

    long_lived: bool = False
    """Whether this process may have imported a module before its file's last edit."""
    known: dict[str, str] = field(default_factory=dict)

    def of(self, path: str) -> str:
        """Twelve digits for the code, then each library's version. Empty for kbqd's own."""
        if path.startswith("kbqd.") and can_be_imported(path):
            return ""
        if path not in self.known:
            function, modules = locate(path), Modules(self.long_lived)
            home, _, name = path.rpartition(".")
            if can_be_imported(path) and can_be_read(sys.modules.get(home)):
                modules.add(home, {name})
            else:
                name = Objects(modules).digest(function)
            code = digest([name, sorted(modules.outlines)], 12)
            self.known[path] = " ".join([code, *sorted(modules.libraries)])
        return self.known[path]

    def check(self, expected: dict[str, str]) -> None:
        """Raise if a function has changed since the run began. Workers import the code anew."""
        for path, fingerprint in expected.items():
            if (found := self.of(path)) != fingerprint:
                raise InputError(
                    f"{path} is not what it was when the run began ({change(fingerprint, found)}): "
                    "start the run again"
                )


def change(before: str, after: str) -> str:
    (old_code, *old), (new_code, *new) = code_of(before).split() or [""], after.split()
    if old_code != new_code:
        return "its code has changed"
    return f"it uses {', '.join(sorted(set(new) - set(old))) or 'other libraries'} now"

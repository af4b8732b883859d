"""Blocks and their keys as bytes and JSON, in every format so far. See docs/format.md.

Format 1 gives a key's fields by position. Format 2 names them and leaves out the defaults, so a new
field changes nothing that does not use it.
"""

import io
import json
import marshal
import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import numpy as np
from numpy.typing import NDArray

from kbqd.errors import InputError
from kbqd.model.cells import (
    BESIDE_AN_ESTIMATE,
    Cell,
    Family,
    Method,
    Output,
    Scenario,
    Task,
    sizes_text,
)
from kbqd.results.store.blocks import (
    FAILED,
    NAMED,
    UNBINNED_IF_UNEQUAL,
    Block,
    StreamChecksums,
    precision,
)
from kbqd.results.store.settings import OWN, columns_of, other_settings, settings_from

FORMAT = 2
_SAMPLE = 2**13  # bytes
_DECISIONS = np.array([0, 1, FAILED, NAMED, np.nan], np.float32)
"""By their codes."""
_FLAGGED_KINDS = ("statistic", "decision", "kernel")
_MEASURES = ("reject", "pvalue", "critical_value", "estimate", *BESIDE_AN_ESTIMATE)


class _StoredOutput(NamedTuple):
    """An output and its method, as files hold them."""

    test: str
    function: str
    version: int
    resampling: str
    rule: str
    alpha: float
    h: float | None = None
    B: int | None = None
    b: float | None = None
    measure: str = "reject"
    fingerprint: str = ""
    parameters: str = "{}"
    is_statistic: bool = False
    is_decision: bool = False
    samples: str = ""
    batched: bool | None = None
    is_kernel: bool = False
    kind: str = ""
    """Unless the other fields tell it."""
    name: str = ""
    settings: dict[str, Any] | None = None
    """Those that have no field of their own."""

    @classmethod
    def of(cls, output: Output) -> "_StoredOutput":
        method = output.method
        stored = cls(
            test=method.name,
            function=method.function,
            version=method.version,
            alpha=output.alpha,
            measure=output.value,
            fingerprint=method.fingerprint,
            parameters=method.parameters,
            is_statistic=method.kind == "statistic",
            is_decision=method.kind == "decision",
            samples=method.samples,
            batched=method.batched,
            is_kernel=method.kind == "kernel",
            name=output.name,
            settings=dict(other_settings(output)) or None,
            **columns_of(output),
        )
        return stored if stored._kind() == method.kind else stored._replace(kind=method.kind)

    def output(self) -> Output:
        method = Method(
            name=self.test,
            function=self.function,
            parameters=self.parameters,
            version=self.version,
            kind=self._kind(),
            fingerprint=self.fingerprint,
            samples=self.samples,
            batched=self.batched,
        )
        settings = settings_from(self._asdict(), self.settings or {}, method.kind)
        return Output(method, settings, self.alpha, value=self.measure, name=self.name)

    def _kind(self) -> str:
        for kind in _FLAGGED_KINDS:
            if getattr(self, f"is_{kind}"):
                return kind
        return self.kind or ("function" if self.rule == OWN else "shipped")


class _UnknownField(Exception):
    pass


@contextmanager
def understood(found: int, path: Path) -> Iterator[None]:
    """Refuse a later format, and a field that a later kbqd has added to this one."""
    try:
        if found > FORMAT:
            raise _UnknownField(f"format {found}")
        yield
    except _UnknownField as error:
        raise InputError(f"{path} has {error}, from a later kbqd than this one: upgrade") from None


def to_json(key: Family | Cell | Scenario | Output) -> dict[str, Any]:
    stored = _StoredOutput.of(key) if isinstance(key, Output) else key
    defaults = stored._field_defaults
    return {
        name: to_json(value) if isinstance(value, Scenario) else value
        for name, value in stored._asdict().items()
        if name not in defaults or value != defaults[name]
    }


def family_from_json(fields: Any) -> Family:
    family = Family(**_named(Family, fields))
    return family._replace(sizes=tuple(family.sizes))


def cell_from_json(fields: Any) -> Cell:
    cell = _named(Cell, fields)
    return Cell(Scenario(**_named(Scenario, cell["scenario"])), cell["effect"])


def outputs_from_json(rows: list[Any]) -> tuple[Output, ...]:
    return _outputs(marshal.dumps(rows, 2))


def present_name(stored: str) -> str:
    """Of the function behind a stored analysis, whose module may have had another name."""
    return re.sub(r"^kbqd\.study\.(penguins|timing)\.", r"kbqd.paper.\1.", stored)


def sizes_of_format_1(function: str, family: Family) -> str | None:
    """The sizes of a shipped scenario. Format 1 does not record those of a user's."""
    return sizes_text([family.n] * family.k) if function.startswith("kbqd.scenarios.") else None


def pack(blocks: Sequence[Block]) -> bytes:
    headers = []
    arrays: dict[str, Any] = {}
    for place, block in enumerate(blocks):
        headers.append(_header(block))
        is_decision = _is_decision(block.task.outputs)
        decisions = block.values[..., is_decision]
        coded = np.nan_to_num(decisions, neginf=2, posinf=3, nan=4)
        arrays[f"decisions{place}"] = coded.astype(np.uint8, order="C")
        arrays[f"measures{place}"] = block.values[..., ~is_decision]
        if block.draws is not None:
            arrays[f"draws{place}"] = block.draws
    header = json.dumps({"format": FORMAT, "blocks": headers}).encode()
    return _as_npz({"header": np.frombuffer(header, dtype=np.uint8), **arrays})


def _as_npz(arrays: dict[str, Any]) -> bytes:
    """As `np.savez_compressed`, but it spends no time on arrays that will not shrink."""
    buffer = io.BytesIO()
    with ZipFile(buffer, "w") as archive:
        for name, array in arrays.items():
            content = io.BytesIO()
            np.save(content, array, allow_pickle=False)
            level = None if _halves(content.getvalue()) else 0
            archive.writestr(ZipInfo(f"{name}.npy"), content.getvalue(), ZIP_DEFLATED, level)
    return buffer.getvalue()


def _halves(content: bytes) -> bool:
    """Whether it shrinks to half, by a sample from its middle. Continuous values do not."""
    sample = content[len(content) // 2 :][:_SAMPLE]
    return len(sample) < _SAMPLE or len(zlib.compress(sample)) < _SAMPLE / 2


def _header(block: Block) -> dict[str, Any]:
    task = block.task
    header = {
        "family": to_json(task.family),
        "cells": list(map(to_json, task.cells)),
        "outputs": list(map(to_json, task.outputs)),
        "start": task.start,
        "stop": task.stop,
        "failures": block.failures,
        "witness": block.checksums and block.checksums._asdict(),
        "seconds": round(block.seconds, 3),
        "versions": block.versions,
        "sizes": block.sizes,
        "bins_unequal": UNBINNED_IF_UNEQUAL not in block.flags,
        "timings": list(block.timings.items()),
    }
    optional = {"warnings": block.warnings, "files": block.files}
    return header | {key: value for key, value in optional.items() if value}


def unpack(content: bytes, path: Path) -> list[Block]:
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
        header = json.loads(arrays["header"].tobytes())
        with understood(header["format"], path):
            if header["format"] == 1:
                return [_block(header, arrays, "")]
            return [
                _block(entry, arrays, str(place)) for place, entry in enumerate(header["blocks"])
            ]


def _block(header: dict[str, Any], arrays: Any, suffix: str) -> Block:
    task = Task(
        family_from_json(header["family"]),
        tuple(map(cell_from_json, header["cells"])),
        outputs_from_json(header["outputs"]),
        header["start"],
        header["stop"],
    )
    codes = arrays[f"decisions{suffix}"]
    has_marks = codes.max(initial=0) > 1
    values = _DECISIONS.take(codes) if has_marks else codes.astype(_DECISIONS.dtype)
    if not (is_decision := _is_decision(task.outputs)).all():
        decided, values = (
            values,
            np.empty((*values.shape[:2], len(is_decision)), precision(task.outputs)),
        )
        values[..., is_decision], values[..., ~is_decision] = decided, arrays[f"measures{suffix}"]
    checksums = StreamChecksums(**header["witness"]) if header.get("witness") else None
    return Block(
        task=task,
        values=values,
        failures=header["failures"],
        checksums=checksums,
        seconds=header["seconds"],
        versions=header["versions"],
        sizes=header.get("sizes"),
        timings=dict(header.get("timings", ())),
        flags=frozenset() if header.get("bins_unequal") else frozenset([UNBINNED_IF_UNEQUAL]),
        draws=arrays[f"draws{suffix}"] if f"draws{suffix}" in arrays.files else None,
        warnings=header.get("warnings", []),
        files=header.get("files", {}),
    )


@lru_cache(256)
def _outputs(rows: bytes) -> tuple[Output, ...]:
    """Thousands of blocks have the same outputs. As one object, they are quick to match."""
    outputs = tuple(
        _StoredOutput(**_named(_StoredOutput, row)).output() for row in marshal.loads(rows)
    )
    if unknown := {output.value for output in outputs} - set(_MEASURES):
        raise _UnknownField(f"the measure {min(unknown)!r}")
    return outputs


def _named(kind: Any, fields: Any) -> dict[str, Any]:
    named = fields if isinstance(fields, dict) else dict(zip(kind._fields, fields))
    if unknown := named.keys() - kind._fields:
        raise _UnknownField(f"the field {min(unknown)!r}")
    return named


def _is_decision(outputs: Sequence[Output]) -> NDArray[np.bool_]:
    return np.array([output.value == "reject" for output in outputs])

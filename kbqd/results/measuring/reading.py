"""From the blocks of a family to the typed values of each of its cells."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, stdtrit

from kbqd.arrays import Floats
from kbqd.model.cells import BESIDE_AN_ESTIMATE, Cell, Family, Output, digest
from kbqd.model.truths import Declaration, Truth, alphas_of, truths_of
from kbqd.model.values import Values
from kbqd.results.measuring.dropped import Dropped
from kbqd.results.store.blocks import FAILED, precision
from kbqd.results.store.folder import CellResults, Store
from kbqd.results.store.signatures import Signatures
from kbqd.results.store.truths import Truths

ACCEPT, REJECT, FAIL, ABSENT = 0, 1, 2, 3
"""The codes of a decision."""


class CellValues:
    """The values of all outputs in one cell. Decisions take a byte each, as they may be many."""

    def __init__(
        self,
        results: CellResults,
        declarations: Sequence[Declaration] = (),
        is_hidden: Callable[[Output], bool] | None = None,
    ) -> None:
        results, self._declarations, self._is_hidden = results.by_name(), declarations, is_hidden
        if is_hidden:  # an estimate is hidden at an α, which it gains later
            kept = [o for o in results.columns if o.method.noun != "test" or not is_hidden(o)]
            results = CellResults({o: results.columns[o] for o in kept}, results.values)
        decided = {o: place for o, place in results.columns.items() if o.value == "reject"}
        rest = {o: place for o, place in results.columns.items() if o.value != "reject"}
        self.decided = list(decided)
        codes = _coded(results.values)
        is_all = len(decided) == codes.shape[1]
        self.decisions = codes if is_all else codes[:, list(decided.values())]
        """(replications, outputs), for the outputs in `decided`."""
        places = {output: place for place, output in enumerate(rest)}
        self.numbers = CellResults(places, results.values[:, list(rest.values())])
        """P-values, critical values, estimates, and what stands beside those."""

    def estimated(self) -> Iterator[Output]:
        """Each output of the estimators and metrics, at each α."""
        for output in self.numbers.columns:
            if output.value != "estimate":
                continue
            # One that does not take α is stored once, under 0.
            declared = alphas_of(output.method.name, self._declarations)
            for alpha in [output.alpha] if output.alpha else declared:
                at_alpha = output._replace(alpha=alpha)
                if not (self._is_hidden and self._is_hidden(at_alpha)):
                    yield at_alpha

    @property
    def is_empty(self) -> bool:
        """Whether all that it has is hidden."""
        return bool(self._is_hidden) and not self.decided and not any(self.estimated())

    def truth_of(self, output: Output) -> Truth | None:
        return self._truths.get((output.method.name, output.name))

    def of(self, output: Output) -> Values:
        """Of a decision or an estimate. If none is stored, every replication is absent."""
        return self._of_test(output) if output.value == "reject" else self._of_estimator(output)

    def _of_test(self, output: Output) -> Values:
        place = self._places.get(output)
        codes = np.zeros(0) if place is None else np.ascontiguousarray(self.decisions[:, place])
        (done,) = np.nonzero(codes <= REJECT)
        columns = {"reject": codes[done].astype(float)}
        if self.numbers.columns and output.as_pvalue() in self.numbers.columns:
            pvalues = self._select([output.as_pvalue()])[done, 0]
            if np.isfinite(pvalues).all():
                columns["pvalue"] = pvalues
        return Values(done, columns, np.nonzero(codes == FAIL)[0])

    def _of_estimator(self, output: Output) -> Values:
        stored = output if output in self.numbers.columns else output._replace(alpha=0.0)
        beside = [stored._replace(value=name) for name in BESIDE_AN_ESTIMATE]
        table = self._select([stored, *beside])
        (done,) = np.nonzero(np.isfinite(table[:, 0]))
        estimate, se, df, low, high, truth = np.ascontiguousarray(table[done].T)

        reach = _quantiles(1 - output.alpha / 2, df) * se
        declared = self.truth_of(output) or Truth(np.nan)
        optional = {
            "se": se,
            "low": np.where(np.isnan(low), estimate - reach, low),
            "high": np.where(np.isnan(low), estimate + reach, high),
            "truth": np.where(np.isnan(truth), declared.value, truth),
        }
        columns = {name: column for name, column in optional.items() if not np.isnan(column).all()}
        columns["estimate"] = estimate
        if "low" in columns:
            columns["null_value"] = np.full(len(done), declared.null_value)
        return Values(done, columns, np.nonzero(table[:, 0] == FAILED)[0])

    def _select(self, outputs: Sequence[Output]) -> Floats:
        return self.numbers.select(outputs, 0, len(self.numbers.values)).astype(float, copy=False)

    @cached_property
    def _places(self) -> dict[Output, int]:
        return {output: place for place, output in enumerate(self.decided)}

    @cached_property
    def _truths(self) -> dict[tuple[str, str], Truth | None]:
        return truths_of(estimands_in(self.numbers.columns), self._declarations)


@dataclass(frozen=True)
class Snapshot:
    """A folder's records as they were at one moment. They decide what its blocks stand for."""

    store: Store
    truths: Truths
    signatures: Signatures
    dropped: Dropped

    @classmethod
    def of(cls, store: Store, truths: Truths | None = None) -> "Snapshot":
        _ = store.code_versions  # now, as a later run may change them
        signatures = Signatures(store.folder)
        dropped = Dropped(store.folder, signatures)
        return cls(store, truths or Truths(store.folder), signatures, dropped)

    def state(self) -> str:
        """A digest of the records."""
        entries = self.store.code_versions.entries.items()
        versions = sorted((source, entry.current, entry.adopted) for source, entry in entries)
        records = [versions, self.truths.state(), self.signatures.known, self.dropped.state()]
        return digest(records, 20)

    def cells(
        self,
        family: Family,
        merged: Mapping[Cell, CellResults],
        asked: Mapping[Cell, Iterable[Output]] | None = None,
    ) -> Iterator[tuple[Cell, CellValues]]:
        """Each cell that is stored or was asked for, with the defaults among its parameters."""
        asked = asked or {}
        spellings = defaultdict(list)
        for stored in {**merged, **asked}:
            spellings[self.signatures.cell_with_defaults(stored)].append(stored)
        for cell, alike in spellings.items():
            parts = [merged[each] for each in alike if each in merged]
            known = parts[0].columns if parts else {}
            missing = [o for each in alike for o in asked.get(each, ()) if o not in known]
            if missing or len(parts) > 1 or self.signatures.has_defaults:
                parts = [self._joined(parts, missing)]
            methods = {o.method.name for o in parts[0].columns if o.value == "estimate"}
            declarations = self.truths.of(family, alike, methods) if methods else []
            has_hidden = self.dropped.has(family, cell)
            is_hidden = partial(self.dropped.hides, family, cell) if has_hidden else None
            if not (values := CellValues(parts[0], declarations, is_hidden)).is_empty:
                yield cell, values

    def _joined(self, parts: Sequence[CellResults], missing: Sequence[Output]) -> CellResults:
        """With one column for the spellings of an output, and an empty one for each `missing`."""
        columns: dict[Output, int] = {}
        places = {}
        for output in (*(o for part in parts for o in part.columns), *missing):
            whole = self.signatures.output_with_defaults(output)
            places[output] = columns.setdefault(whole, len(columns))
        length = max((len(part.values) for part in parts), default=0)
        values = np.full((length, len(columns)), np.nan, precision(columns))
        for part in parts:
            for output, place in part.columns.items():
                column = values[: len(part.values), places[output]]
                np.copyto(column, part.values[:, place], where=np.isnan(column))
        return CellResults(columns, values)


def estimands_in(outputs: Iterable[Output]) -> set[tuple[str, str]]:
    estimates = (o for o in outputs if o.value == "estimate" and o.method.kind == "estimator")
    return {(output.method.name, output.name) for output in estimates}


def _coded(values: NDArray[Any]) -> NDArray[np.int8]:
    codes = (values == 1).view(np.int8)
    is_a_decision = np.isfinite(values)
    if not is_a_decision.all():
        codes[~is_a_decision] = ABSENT
        codes[values == FAILED] = FAIL
    return codes


def _quantiles(level: float, df: Floats) -> Floats:
    """Of t, or without degrees of freedom of the normal law."""
    distinct, places = np.unique(df, return_inverse=True)
    return np.where(np.isfinite(distinct), stdtrit(distinct, level), ndtri(level))[places]

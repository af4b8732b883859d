"""A sheet's column, held so that a million rows cost little more than their distinct cells."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from kbqd.arrays import Bools, Floats, Ints
from kbqd.data import numerals
from kbqd.data.cells import CellValue, Pattern, tidy

WHOLE = Pattern("0")
"""Of digits alone, and of any number that a typed format holds."""


@dataclass(frozen=True, eq=False)
class Cells:
    """Whatever is asked of them is found once for each code."""

    codes: Ints
    """For each row."""
    of_code: Callable[[int], CellValue]
    numbers: Floats | None = None
    """The values in the rows whose cell is a `Pattern`."""

    @classmethod
    def of(cls, cells: Sequence[CellValue]) -> "Cells":
        # Two equal cells of another class may differ in their labels.
        keys = [cell if type(cell) in (str, float) else (id(cell),) for cell in cells]
        distinct = dict(zip(keys, cells))
        codes = {key: code for code, key in enumerate(distinct)}
        return cls(np.array([codes[key] for key in keys], int), list(distinct.values()).__getitem__)

    @classmethod
    def joined(cls, parts: Sequence["Cells"]) -> "Cells":
        starts = np.cumsum([0, *(int(part.codes.max(initial=0)) + 1 for part in parts)])

        def of_code(code: int) -> CellValue:
            place = int(starts.searchsorted(code, "right")) - 1
            return parts[place].of_code(int(code - starts[place]))

        codes = [part.codes.astype(int) + start for part, start in zip(parts, starts)]
        numbers = [np.zeros(len(p)) if p.numbers is None else p.numbers for p in parts]
        return cls(np.concatenate(codes), of_code, np.concatenate(numbers))

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> CellValue:
        cell = self.of_code(int(self.codes[row]))
        return cell if self.numbers is None or type(cell) is not Pattern else self.numbers[row]

    def __iter__(self) -> Iterator[CellValue]:
        return map(self.__getitem__, range(len(self)))

    def take(self, rows: Ints | slice) -> "Cells":
        def of(values: Any) -> Any:
            return values[rows] if isinstance(rows, slice) else values.take(rows)

        return Cells(
            of(self.codes), self.of_code, None if self.numbers is None else of(self.numbers)
        )

    def map(self, change: Callable[[CellValue], CellValue]) -> "Cells":
        """Plain numbers stay as they are."""

        def of_code(code: int) -> CellValue:
            return cell if type(cell := self.of_code(code)) is Pattern else change(cell)

        return Cells(self.codes, of_code, self.numbers)

    def blanked(self, rows: Bools) -> "Cells":
        blank = int(self.codes.max()) + 1
        codes = np.where(rows, blank, self.codes.astype(int))
        return Cells(codes, lambda code: "" if code == blank else self.of_code(code), self.numbers)

    @cached_property
    def counts(self) -> dict[int, int]:
        """Of the codes, in the order in which they first appear."""
        if not len(self) or not np.ptp(self.codes):
            return {int(code): len(self) for code in self.codes[:1]}
        counts = np.bincount(self.codes)
        firsts = np.full(len(counts), len(self))
        np.minimum.at(firsts, self.codes, np.arange(len(self)))
        used = np.argsort(firsts)[: np.count_nonzero(counts)]
        return dict(zip(used.tolist(), counts[used].tolist()))

    @cached_property
    def distinct(self) -> dict[int, CellValue]:
        return {code: self.of_code(code) for code in self.counts}

    @cached_property
    def readings(self) -> dict[int, numerals.Readings]:
        return {code: numerals.readings(cell) for code, cell in self.distinct.items()}

    def texts(self) -> Counter[str]:
        """Of the cells that are neither numbers nor missing."""
        found: Counter[str] = Counter()
        for code in (code for code, readings in self.readings.items() if not readings):
            found[tidy(self.distinct[code])] += self.counts[code]
        return found

    def each(self, function: Callable[[CellValue], Any], dtype: Any = bool) -> Any:
        """What a function gives for each row's cell or pattern."""
        return self._by_row([function(cell) for cell in self.distinct.values()], dtype)

    def values(self, mark: str) -> Floats:
        """Under a decimal mark. NaN where that reads no number."""
        are_plain = [type(cell) is Pattern for cell in self.distinct.values()]
        if self.numbers is not None and all(are_plain):
            return self.numbers
        found: Floats = self._by_row([each.get(mark, np.nan) for each in self.readings.values()])
        if self.numbers is not None:
            np.copyto(found, self.numbers, where=self._by_row(are_plain, bool))
        return found

    def whole_numbers(self) -> Ints:
        """Those that are written as digits alone."""
        is_whole = self.each(lambda cell: tidy(cell).isdecimal())
        is_plain = is_whole & self.each(lambda cell: cell is WHOLE)
        if self.numbers is not None and np.array_equal(is_whole, is_plain):
            numbers = self.numbers[is_plain]
            return numbers[(numbers == np.abs(numbers.round())) & (numbers < 1e15)].astype(int)
        texts = map(tidy, self.take(np.flatnonzero(is_whole)))
        return np.array([int(text) for text in texts if text.isdecimal()], object)

    def first_row(self, code: int) -> int:
        return int(np.argmax(self.codes == code))

    def _by_row(self, by_code: Sequence[Any], dtype: Any = float) -> Any:
        table = np.zeros(max(self.counts, default=0) + 1, dtype)
        table[list(self.counts)] = by_code
        return table[self.codes] if len(by_code) > 1 else table[-1:].repeat(len(self))

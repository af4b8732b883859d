"""T_n with a kernel of the user's."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import compress, cycle
from typing import Any

import numpy as np
from scipy.spatial.distance import pdist

from kbqd.arrays import Floats
from kbqd.core.kernels import Kernel, Radial, evaluate
from kbqd.engines.paths import can_bin
from kbqd.errors import InputError
from kbqd.model.cells import USUAL_PROBLEM, Demand, Family, Method, Output
from kbqd.shipped.cost import exact_seconds
from kbqd.shipped.procedures import FixedBandwidth, bandwidths_of
from kbqd.shipped.sharing import Pooled
from kbqd.stopwatch import Stopwatch
from kbqd.study.methods.base import Decide
from kbqd.study.methods.user_defined import UserFunction
from kbqd.study.methods.values import Columns
from kbqd.study.problems import Samples, sizes_of
from kbqd.study.simulate.runner import Tried
from kbqd.study.usercode.binding import check_call
from kbqd.study.usercode.copies import fresh_arguments
from kbqd.study.usercode.loading import function_at
from kbqd.wording import listed


class UserKernel(FixedBandwidth, UserFunction):
    """T_n with a function of the distances r and the bandwidth h, at each h of the grid."""

    kind = "kernel"

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__("tn")
        self.function = function

    def n_by_place(self, problem: str, k: int) -> int:
        return 2

    def check(self, method: Method, family: Family) -> None:
        if family.problem != USUAL_PROBLEM:
            raise InputError(
                f"{method.name} is T_n with a kernel, which is not valid for the problem "
                f"{family.problem}"
            )
        check_call(method.function, self.function, ["r", "h"], json.loads(method.parameters))

    def kernels(self, bandwidths: Sequence[float], output: Output) -> Sequence[Kernel]:
        parameters, name = fresh_arguments(output.method.parameters), output.name

        def of_distances(r: Floats, h: float) -> Any:
            found = self.function(r, h, **parameters())
            return {str(key): found[key] for key in found}[name] if name else found

        return [Radial(_Named((output.method, name), of_distances), h) for h in bandwidths]

    def names(self, output: Output) -> list[str]:
        """A kernel that returns a dict is one kernel for each of its keys."""
        arguments = fresh_arguments(output.method.parameters)()
        found = self.function(np.arange(2.0), output.settings.get("h"), **arguments)
        return list(map(str, found)) if isinstance(found, Mapping) else [""]

    def prepare(self, outputs: Sequence[Output]) -> Decide:
        self._columns, prepare = Columns(outputs), super().prepare

        @cache
        def by_name() -> dict[str, Decide]:
            names = self.names(outputs[0])
            return {name: prepare([o._replace(name=name) for o in outputs]) for name in names}

        def decide(replication: Pooled) -> Floats | Sequence[float]:
            rows = {name: of_one(replication) for name, of_one in by_name().items()}
            if "" in rows:
                return rows[""]
            results = [
                {name: {output.value: row[at]} for name, row in rows.items()}
                for at, output in enumerate(outputs)
            ]
            return self._columns.rows(results, ())

        return decide


@dataclass(frozen=True)
class _Named:
    """A function that is compared by its identity, so that all schemes share its values."""

    identity: tuple[Method, str]
    function: Callable[[Floats, float], Any] = field(compare=False)

    def __call__(self, r: Floats, h: float) -> Any:
        return self.function(r, h)


def try_kernel(demand: Demand, data: Samples) -> Tried:
    """Time its evaluation on one set of samples, and find the h that are too rough for the bins."""
    from kbqd.engines.binned.engine import binned_engines  # Numba takes a while to import

    method, bandwidths = demand.outputs[0].method, bandwidths_of(demand.outputs)
    procedure = UserKernel(function_at(method.function))
    called = procedure.in_cell(method, demand.family, demand.cell)
    first = demand.outputs[0]._replace(method=called)
    kernels: list[Kernel] = []
    for name in procedure.names(first):
        kernels += procedure.kernels(bandwidths, first._replace(name=name))

    rows, sizes = np.concatenate(data), sizes_of(data)
    if not can_bin(sizes):  # a faulty kernel must still fail here
        evaluate(kernels, np.append(0, pdist(rows[:10], "sqeuclidean")))
        return Tried(0.0)
    engine = next(binned_engines([rows], sizes))
    watch = Stopwatch()
    rough = set(compress(cycle(bandwidths), engine.too_rough(kernels)))
    seconds = watch.seconds()
    if not rough:
        return Tried(seconds)
    exact = [output for output in demand.outputs if output.settings.get("h") in rough]
    return Tried(
        seconds + exact_seconds(demand.family, exact),
        f"Its kernel is too rough for the bins at h = {listed(sorted(rough))}, and takes the exact "
        "path",
    )

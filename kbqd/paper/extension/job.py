"""A job that adds new tests to the paper's study, in a folder of their own."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from kbqd.errors import InputError
from kbqd.model.cells import Demand, Task
from kbqd.paper.extension.design import Design, committed_results, design_of
from kbqd.paper.extension.page import LEAGUE, ExtensionPage
from kbqd.paper.extension.rivals import borrow
from kbqd.results.store.demands import demand_files
from kbqd.results.store.folder import Store
from kbqd.results.store.labels import Wording, write_contenders
from kbqd.results.store.ownership import check_replaceable
from kbqd.study.design.grids import Layer
from kbqd.study.design.outline import outline
from kbqd.study.plan.blocks import whole_tasks
from kbqd.study.run.job import Job
from kbqd.study.run.progress import Progress, watching_tries
from kbqd.study.run.workers import available_cpus
from kbqd.study.usercode.fingerprints import Fingerprints
from kbqd.study.usercode.loading import Code
from kbqd.views.report.folders import figures_folder
from kbqd.views.report.publishing import publish
from kbqd.wording import counted

USUAL_OUT = "experiments/extension"


class ExtensionJob(Job):
    """Its demands are the new tests', and then the rivals'."""

    def __init__(
        self,
        config: Layer,
        code: Code,
        progress: Progress,
        design: Design,
        fingerprints: Fingerprints | None = None,
    ) -> None:
        super().__init__(config | design.keys, code, progress, fingerprints)
        self._design, self._n_own = design, len(self.study.demands)
        demands = [*self.study.demands, *design.rivals]
        self.study = replace(self.study, demands=demands, truths=[None] * len(demands))

    def maker(self) -> Callable[[Layer, Code, Progress], Job]:
        return partial(ExtensionJob, design=self._design)

    def check_out(self) -> None:
        super().check_out()
        folder, paper = self.store.folder, self._design.paper
        if folder.resolve().is_relative_to(paper.resolve()):
            raise InputError(f"{paper} is only read: give `out` a folder of its own")
        if demand_files(self.store) and not Wording.of(folder).contenders:
            raise InputError(f"{folder} holds another study: give `out` a folder of its own")
        check_replaceable([folder / LEAGUE, figures_folder(folder) / "index.html"])

    def record(self) -> None:
        obstacles = {
            test: {str(shape): why for shape, why in reach.obstacles.items()}
            for test, reach in self._design.reaches.items()
        }
        write_contenders(self.store.folder, obstacles)
        super().record()
        borrow(self._design.rivals, Store(self._design.paper), self.store)

    def outline(self, demands: list[Demand]) -> Iterator[str]:
        yield from outline(self.demands[: self._n_own])
        for test, reach in self._design.reaches.items():
            by_k = defaultdict(list)
            for shape in reach.obstacles:
                by_k[shape.k].append(str(shape.d))
            if left_out := [f"k = {k}, d = {', '.join(own)}" for k, own in by_k.items()]:
                first = next(iter(reach.obstacles.values()))
                yield f"{test} cannot run at {'; '.join(left_out)}. For the first: {first}"
        paper = self._design.paper
        if not Store(paper).paths():
            yield f"{paper} holds no results, so the paper's tests are simulated too."
        elif self._design.unstored:
            yield f"{paper} lacks some replications of the paper's tests, which are simulated too."
        else:
            yield f"The decisions of the paper's tests are read from {paper}."

    def draw(self, *, is_launched: bool = False) -> None:
        """Write the league, the figures and their page, unless other shards may be at work."""
        store = Store(self.store.folder)
        if self.settings.dry_run:
            return
        if self.settings.shard is not None and not is_launched:
            self.progress.say("After the last shard, `kbqd plot` on this folder draws the page.")
            return
        n_jobs = available_cpus() if is_launched else self.n_jobs
        for page in publish(store, figures_folder(store.folder), n_jobs, ExtensionPage):
            figures = counted(page.n_figures, "figure")
            self.progress.say(f"Open {page.path} for the league and {figures}.")

    def _whole_tasks(self) -> list[Task]:
        return [*whole_tasks(self.demands[: self._n_own]), *self._design.unstored]


def jobs_of(
    configs: Sequence[Layer], code: Code, progress: Progress, max_n: int | None, paper: Path | None
) -> list[ExtensionJob]:
    """The configs may differ in their run keys alone."""
    if paper and not paper.is_dir():  # it may be misspelt, at the cost of hours
        progress.warn(f"there is no folder {paper}, so the paper's tests are simulated too")
    # The functions get their fingerprints before any call can change what they hold.
    fingerprints = Fingerprints(code.long_lived)
    with watching_tries(progress.warn):
        design = design_of(configs[0], max_n, paper or committed_results(), fingerprints)
    return [ExtensionJob(config, code, progress, design, fingerprints) for config in configs]

"""A plug-in that the framework knows nothing of: a t test of trimmed means."""

from scipy import stats

from kbqd import validation as valid
from kbqd.model.plugins import OfferedTest, PlugIn
from kbqd.model.settings import Setting
from kbqd.study.methods.base import Procedure
from kbqd.study.simulate.runner import Runner


class Trimmed(Procedure):
    keys = ("cut",)

    def prepare(self, outputs):
        def decide(replication):
            x, y = (sample[:, 0] for sample in replication.data)
            pvalue = stats.ttest_ind(x, y, trim=outputs[0].settings.get("cut")).pvalue
            return [output.pick({"pvalue": pvalue}) for output in outputs]

        return decide


class ToyRunner(Runner):
    def procedure(self, method):
        return Trimmed()


class Toy(PlugIn):
    tests = {"yuen": OfferedTest("toy.YUEN", "Yuen's test")}  # noqa: RUF012
    settings = (Setting("cut", valid.real("below a half", lambda cut: 0 <= cut < 0.5), [0.2]),)
    _runner = ToyRunner()

    def runner(self):
        return self._runner

"""What stands for each of kbqd's tests in stored results, and the default bandwidths.

The keys read like dotted names, but nothing is imported by them. They must never change.
"""

from kbqd.model.plugins import OfferedTest

TESTS = {
    "tn": OfferedTest("kbqd.study.methods.TN", "Tₙ"),
    "trace": OfferedTest("kbqd.study.methods.TRACE", "trace"),
    "omnibus": OfferedTest("kbqd.study.methods.OMNIBUS", "omnibus"),
    "auto": OfferedTest("kbqd.study.methods.AUTO", "Tₙ, automatic h"),
    "energy": OfferedTest("kbqd.competitors.distances.ENERGY", "energy"),
    "mmd": OfferedTest("kbqd.competitors.distances.MMD", "MMD"),
    "mmd_fuse": OfferedTest("kbqd.competitors.fuse.MMD_FUSE", "MMD-FUSE"),
    "dcorr": OfferedTest("kbqd.competitors.distances.DCORR", "Dcorr"),
    "hsic": OfferedTest("kbqd.competitors.distances.HSIC", "HSIC"),
    "fr_ww": OfferedTest("kbqd.competitors.trees.FR_WW", "FR-WW"),
    "fr_ks": OfferedTest("kbqd.competitors.trees.FR_KS", "FR-KS"),
    "fr_ks_radial": OfferedTest("kbqd.competitors.trees.FR_KS_RADIAL", "radial FR-KS"),
    "radial_mean_deviation": OfferedTest(
        "kbqd.competitors.trees.RADIAL_MEAN_DEVIATION", "radial mean deviation"
    ),
    "crossmatch": OfferedTest("kbqd.competitors.matching.CROSSMATCH", "cross-match"),
}
UNDER_OTHER_PROBLEMS = {
    ("paired", "omnibus"): "kbqd.study.methods.PAIRED_OMNIBUS",
    ("independence", "dcorr"): "kbqd.study.methods.DCORR_OF_PAIRS",
    ("independence", "hsic"): "kbqd.study.methods.HSIC_OF_PAIRS",
}
"""The tests that are valid for another problem than k samples, with their keys there."""
ALL_KEYS = {*(test.key for test in TESTS.values()), *UNDER_OTHER_PROBLEMS.values()}
BANDWIDTHS = [round(0.2 + 0.4 * step, 1) for step in range(25)]

import os
import subprocess
import sys
import time

import pytest

from kbqd.stopwatch import seconds_of


def compute_for(seconds):
    end = time.process_time() + seconds
    while time.process_time() < end:
        pass


def test_work_that_waits_takes_its_whole_time():
    assert seconds_of(lambda: time.sleep(0.05)) >= 0.045


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs Linux to share one core")
def test_other_programs_do_not_lengthen_work():
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    rivals = [subprocess.Popen([sys.executable, "-Sc", "while True: pass"]) for _ in range(3)]
    try:
        # A thread of the test runner may make this one wait now and then.
        assert min(seconds_of(lambda: compute_for(0.1)) for _ in range(3)) < 0.15
    finally:
        os.sched_setaffinity(0, allowed)
        for rival in rivals:
            rival.kill()
            rival.wait()

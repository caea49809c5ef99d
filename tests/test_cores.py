import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from binarygfh.cores import run_jobs, spread, spreading_over
from binarygfh.errors import InputError


@pytest.mark.parametrize("cores", [1, 2, 5])
def test_results_come_in_the_order_of_the_jobs(cores):
    def job(number):
        time.sleep(0.02 * (4 - number))
        return number**2

    assert run_jobs(job, range(4), cores) == [0, 1, 4, 9]


def test_outside_a_job_spread_forks_nothing():
    assert set(spread(lambda _: os.getpid(), range(3))) == {os.getpid()}


def test_spread_uses_the_cores_that_a_block_is_given_and_keeps_the_order():
    with spreading_over(2):
        numbers, processes = zip(*spread(lambda n: (n, os.getpid()), range(5)), strict=True)
    assert numbers == tuple(range(5)) and len(set(processes)) > 1
    assert set(spread(lambda _: os.getpid(), range(3))) == {os.getpid()}


@pytest.mark.parametrize(("cores", "processes"), [(1, 1), (3, 6)])
def test_a_lone_job_spreads_over_idle_cores_and_each_call_sees_its_own_data(cores, processes):
    data = []

    def growing():
        for number in range(6):
            data.append(number)
            yield number

    def call(number):
        time.sleep(0.01 * (6 - number))
        return sum(data), os.getpid()

    def job(_):
        time.sleep(0.2)  # Until it is known to be the only one.
        return list(spread(call, growing()))

    (results,) = run_jobs(job, [0], cores)
    assert [total for total, _ in results] == [0, 1, 3, 6, 10, 15]
    assert len({pid for _, pid in results}) == processes


def test_a_mistake_in_one_job_stops_the_others():
    def job(number):
        if number:
            raise InputError("x.hdf5: is broken")
        time.sleep(600)

    before = psutil.Process().children()
    with pytest.raises(InputError, match=r"^x\.hdf5: is broken"):
        run_jobs(job, [0, 1], 2)
    assert psutil.Process().children() == before


def test_a_killed_job_is_named():
    with pytest.raises(OSError, match="H1-0: its process was killed"):
        run_jobs(lambda _: os.kill(os.getpid(), signal.SIGKILL), ["H1-0"], 1)


def test_no_process_outlives_a_killed_parent():
    program = (
        "import os, time; from binarygfh.cores import run_jobs\n"
        "run_jobs(lambda _: (os.write(1, b'%d\\n' % os.getpid()), time.sleep(600)), [0, 1], 2)"
    )
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as parent:
        jobs = [int(parent.stdout.readline()) for _ in range(2)]
        parent.kill()
        # The pipe closes only when its last writer is gone.
        assert parent.communicate(timeout=60)[0] == b""
    assert len(set(jobs)) == 2

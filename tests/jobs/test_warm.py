"""A job that starts from a worker behaves as a fresh process does."""

import signal

import pytest

from binarygfh.jobs.warm import Worker


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a script's text in one and the same worker, and returns its exit status."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    worker = None

    def script(text):
        nonlocal worker
        worker = worker or Worker()
        (tmp_path / "job.py").write_text(text)
        return worker.run("job.py")

    yield script
    worker.close()


def test_a_library_is_imported_once_and_jobs_share_no_state(run, tmp_path):
    (tmp_path / "library.py").write_text("print('x', file=open('imports', 'a'))\nseen = []")
    job = "import library, os\nassert not library.seen\nlibrary.seen.append(1)\n"
    job += "assert __name__ == '__main__' and os.environ['OPENBLAS_NUM_THREADS'] == '1'"
    assert [run(job), run(job)] == [0, 0]
    assert (tmp_path / "imports").read_text() == "x\n"


def test_every_way_to_end_is_reported_and_the_worker_goes_on(run, capfd):
    assert run("import sys\nsys.exit('one line')") == 1
    assert run("import no_such_module") == 1
    assert run("not Python") == 1
    assert run("import os\nos.kill(os.getpid(), 9)") == -signal.SIGKILL
    assert run("import atexit\natexit.register(print, 'at exit')") == 0
    printed = capfd.readouterr()
    assert printed.out == "at exit\n"
    assert printed.err.startswith("one line\n")
    assert printed.err.count("No module named 'no_such_module'") == 1


def test_job_fails_if_its_worker_dies(run):
    assert run("import os\nos.kill(os.getppid(), 9)") != 0

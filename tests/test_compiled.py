"""The kernel cache saves compiling, and no state of it fails a job."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

MODULE = """
from binarygfh.compiled import kernel

@kernel
def scaled(x):
    return {factor} * x
"""
# Waits for a line, so that several jobs can be made to compile at the same moment.
JOB = """
import sys
from example import scaled
{before}
print("ready", flush=True)
sys.stdin.readline()
print(scaled({argument}), "cached" if scaled.stats.cache_hits else "compiled")
"""


@pytest.fixture
def jobs(tmp_path):
    """Runs one job for each argument, all at once, and returns what each prints."""
    (tmp_path / "example.py").write_text(MODULE.format(factor=2))
    inherited = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "HOME")}

    def run(*arguments, before="", **env):
        started = [
            subprocess.Popen(
                [sys.executable, "-B", "-c", JOB.format(argument=argument, before=before)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
                cwd=tmp_path,
                env={**inherited, "TMPDIR": str(tmp_path), **env},
            )
            for argument in arguments
        ]
        assert all(job.stdout.readline() == "ready\n" for job in started)
        for job in started:
            print(file=job.stdin, flush=True)
        return [job.communicate()[0].strip() for job in started]

    return run


def test_jobs_that_compile_at_once_each_leave_their_entry(jobs):
    assert jobs("1", "1.5", "1j") == ["2 compiled", "3.0 compiled", "2j compiled"]
    assert jobs("1", "1.5", "1j") == ["2 cached", "3.0 cached", "2j cached"]


def test_edit_that_keeps_size_and_date_is_compiled_afresh(jobs, tmp_path):
    assert jobs("1") == ["2 compiled"]
    module = tmp_path / "example.py"
    old = module.stat()
    module.write_text(MODULE.format(factor=3))
    os.utime(module, ns=(old.st_atime_ns, old.st_mtime_ns))
    assert jobs("1") == ["3 compiled"]


def test_a_copy_in_another_folder_finds_the_entry(jobs, tmp_path):
    assert jobs("1") == ["2 compiled"]
    (tmp_path / "copy").mkdir()
    (tmp_path / "copy" / "example.py").write_text(MODULE.format(factor=2))
    (tmp_path / "example.py").unlink()
    assert jobs("1", PYTHONPATH=str(tmp_path / "copy")) == ["2 cached"]


@pytest.mark.parametrize(
    ("statement", "factor", "other"),
    [
        ("from other import FACTOR", "FACTOR", "FACTOR = {}"),
        ("import other", "other.FACTOR", "FACTOR = {}"),
        ("from other import scaled as inner", "inner(1)", MODULE.format(factor="{}")),
    ],
    ids=["constant", "attribute", "kernel"],
)
def test_edit_of_what_a_kernel_imports_is_compiled_afresh(jobs, tmp_path, statement, factor, other):
    (tmp_path / "example.py").write_text(statement + MODULE.format(factor=factor))
    for value, expected in ((2, "2 compiled"), (2, "2 cached"), (3, "3 compiled")):
        (tmp_path / "other.py").write_text(other.format(value))
        assert jobs("1") == [expected]


def test_damaged_entry_is_replaced(jobs, tmp_path):
    jobs("1")
    (entry,) = tmp_path.rglob("*.kernel")
    content = bytearray(entry.read_bytes())
    content[len(content) // 4] ^= 1
    entry.write_bytes(content)
    assert jobs("1") == ["2 compiled"]
    assert jobs("1") == ["2 cached"]


@pytest.mark.parametrize(
    "change",
    [
        "del compiler.CompileResult._rebuild, compiler.CompileResult._reduce",
        "del codegen.CPUCodegen.magic_tuple",
        "load = compiled._KernelCache.load_overload; "
        "compiled._KernelCache.load_overload = lambda *given: load(*given, 'more', option=1)",
    ],
    ids=["storage", "processor", "arguments"],
)
def test_job_runs_when_numba_changes_its_private_names(jobs, change):
    assert jobs("1") == ["2 compiled"]
    imports = "from numba.core import codegen, compiler; from binarygfh import compiled; "
    assert jobs("1", before=imports + change) == ["2 compiled"]


def test_job_runs_when_the_cache_has_no_room(jobs, tmp_path):
    no_room = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))"
    assert jobs("1", before=no_room) == ["2 compiled"]
    assert not list(tmp_path.rglob("*.kernel"))


def test_job_runs_when_the_cache_cannot_be_made(jobs, tmp_path):
    assert jobs("1", NUMBA_CACHE_DIR=str(tmp_path / "example.py" / "cache")) == ["2 compiled"]


def test_cache_that_others_can_write_is_not_used(jobs, tmp_path):
    jobs("1")
    (tmp_path / f"binarygfh-kernels-{os.getuid()}").chmod(0o777)
    assert jobs("1") == ["2 compiled"]

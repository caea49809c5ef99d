"""The built wheel runs the campaign by itself."""

import os
import pwd
import site
import sys
import sysconfig
import zipfile

import pytest
import yaml
from workflow_runs import (
    ROOT,
    SENSITIVITY,
    TINY,
    UNSHARE,
    Campaign,
    can_mount,
    execute,
    shared_folder,
)

pytestmark = pytest.mark.slow


@pytest.fixture
def wheel(tmp_path_factory):
    def build(folder):
        execute([sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", folder, ROOT])

    return next(shared_folder(tmp_path_factory, "wheel", build).glob("*.whl"))


def test_wheel_bundles_the_whole_workflow(wheel):
    paths = [ROOT / "Snakefile"]
    for name in ("config", "workflow", "profiles", "envs"):
        paths += [p for p in (ROOT / name).rglob("*") if p.is_file() and p.suffix != ".pyc"]
    bundled = {name for name in zipfile.ZipFile(wheel).namelist() if "/bundled/" in name}
    assert bundled == {f"binarygfh/bundled/{path.relative_to(ROOT)}" for path in paths}


@pytest.mark.long
def test_read_only_install_with_spaces_runs_without_home(wheel, tiny, tmp_path):
    prefix = tmp_path / "my software"
    execute([sys.executable, "-m", "venv", "--without-pip", prefix])
    pip = [sys.executable, "-m", "pip", "--python", prefix / "bin" / "python"]
    execute([*pip, "install", "--no-deps", "--no-index", wheel])
    # This lends the new environment our libraries, but not our editable install.
    packages = sysconfig.get_path("purelib", "venv", {"base": prefix})
    with open(os.path.join(packages, "libraries.pth"), "w") as file:
        print(*site.getsitepackages(), sep="\n", file=file)

    (tmp_path / "my config.yaml").write_text(yaml.safe_dump(TINY))
    command = [prefix / "bin" / "binarygfh", "campaign", "my run", "--quick", "--cores", "1", "--"]
    command += [SENSITIVITY, "--configfile", "my config.yaml"]
    if can_mount():  # Permissions do not stop root.
        home = pwd.getpwuid(os.getuid()).pw_dir
        frozen = [prefix] if tmp_path.is_relative_to(home) else [prefix, home]
        script = 'for d in "$1" "$2"; do mount --bind -o ro "$d" "$d" || exit; done; shift 2; "$@"'
        command = [*UNSHARE, "sh", "-c", script, "sh", frozen[0], frozen[-1], *command]
    else:
        execute(["chmod", "-R", "a-w", prefix])
    blas = {name: value for name, value in os.environ.items() if name.startswith("OPENBLAS")}
    try:
        execute(command, cwd=tmp_path, env={"PATH": "/usr/bin:/bin", **blas})
    finally:
        execute(["chmod", "-R", "u+w", prefix])
    assert Campaign(tmp_path / "my run").tables() == tiny.tables()

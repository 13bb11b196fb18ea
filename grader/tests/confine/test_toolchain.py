"""Student code is built by the caller's compiler, and what that gives loads."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from kit_testing import ROOT, mallockit

from mallockit import confine
from mallockit.base import kit

NEWER_COMPILER = """#!/bin/sh
[ "$1" != -dumpfullversion ] || exec echo 99.0.0
exec /usr/bin/g++ -B {libraries} "$@" -Wl,--as-needed -lnewer
"""
# Only the newer compiler links this, and it loads only with that one's libraries.
NEEDS_NEWER = """
extern "C" int newer_feature();
int feature = newer_feature();
"""


@pytest.fixture
def prefix():
    """An installation of g++ 99, whose libraries have a function of their own."""
    for name in kit.program_names():
        kit.program(name)  # now, so that the made-up compiler builds none of them
    with confine.scratch_folder() as folder:
        libraries, compiler = folder / "gcc" / "lib64", folder / "gcc" / "bin" / "g++"
        libraries.mkdir(parents=True), compiler.parent.mkdir()
        question = ["/usr/bin/g++", "-print-file-name=libstdc++.so.6"]
        system = Path(subprocess.check_output(question, text=True).strip())
        (libraries / "libstdc++.so.6.0.99").write_bytes(system.read_bytes())
        (libraries / "libstdc++.so.6").symlink_to("libstdc++.so.6.0.99")
        subprocess.run(
            ["gcc", "-shared", "-xc", "-", "-o", libraries / "libnewer.so"],
            input=b"int newer_feature(void) { return 1; }",
            check=True,
        )
        compiler.write_text(NEWER_COMPILER.format(libraries=libraries))
        compiler.chmod(0o755)
        (folder / "links").mkdir()
        (folder / "links" / "g++").symlink_to(compiler)
        (folder / "cache").mkdir()
        (folder / "cache" / "ccache").touch(0o755)
        (folder / "cache" / "g++").symlink_to("ccache")
        subprocess.run(["chmod", "-R", "a+rX", folder], check=True)
        yield folder


@pytest.mark.parametrize(
    "folders, without",
    [("gcc/bin", ""), ("links", ""), ("links", "namespaces"), ("cache gcc/bin", "")],
)
def test_a_newer_compiler_first_on_path_is_used(prefix, tmp_path, folders, without):
    for file in (ROOT / "reference" / "textbook").glob("my_malloc.*"):
        shutil.copy(file, tmp_path)
    with (tmp_path / "my_malloc.cc").open("a") as source:
        source.write(NEEDS_NEWER)
    path = [*(str(prefix / folder) for folder in folders.split()), os.environ["PATH"]]
    env = {"PATH": os.pathsep.join(path), "MALLOCKIT_CONFINE_WITHOUT": without}
    run = mallockit("check", tmp_path, "--policy", "ff", "--format", "json", env=env)
    assert run.returncode == 0, run.stdout + run.stderr
    result = json.loads(run.stdout)
    assert (result["score"], result["build"]["compiler"]) == (35, "g++ 99.0.0")

"""From an archive, a .deb and a clone: install elsewhere, then run the README's experiment in an empty folder.

These take the committed sources, not the working tree."""

import os
import shutil
import subprocess

import pytest
from harness import ROOT

QUICK = ["--set=experiment.iterations=20", "--set=experiment.seeds=1"]


def call(*command, cwd=None, **environment):
    result = subprocess.run(
        command, cwd=cwd, env={**os.environ, **environment}, capture_output=True, text=True, check=False
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture
def clone(tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    call("git", "clone", "--quiet", ROOT.as_uri(), tmp_path / "clone")
    return tmp_path / "clone"


def install(source, prefix):
    """Unoptimised, since it is the installation that is under test."""
    call("meson", "setup", "build/install", f"--prefix={prefix}", "--buildtype=plain", cwd=source)
    call("meson", "install", "-C", "build/install", cwd=source)


def assert_works(prefix, folder, **environment):
    folder.mkdir()
    program = prefix / "bin" / "flagbench"
    assert call("git", "rev-parse", "HEAD", cwd=ROOT).strip() in call(program, "--version", **environment)
    call(program, "init", cwd=folder, **environment)
    assert "10 hold, 0 violated" in call(program, "run", "qp.ini", *QUICK, cwd=folder, **environment)
    assert (folder / "results/qp/figures/nnqp.pdf").exists() and (folder / "results/qp/report.html").exists()
    assert "EXIT STATUS" in call("man", "-M", prefix / "share/man", "flagbench")


def test_from_a_clone_with_a_plugin_and_completion(clone, tmp_path):
    prefix = tmp_path / "prefix"
    install(clone, prefix)
    shutil.rmtree(clone)
    assert_works(prefix, tmp_path / "empty")

    examples, program = prefix / "share/flagbench/examples", prefix / "bin/flagbench"
    flags = call(
        "pkg-config", "--cflags", "--libs", "flagbench", PKG_CONFIG_PATH=str(next(prefix.rglob("flagbench.pc")).parent)
    )
    call("cc", "-shared", "-fPIC", examples / "half_lin_al.c", *flags.split(), "-o", "map.so", cwd=tmp_path)
    assert "18 hold" in call(
        program, "run", examples / "half_lin_al.ini", "--plugin=map.so", "--no-plots", cwd=tmp_path
    )

    script = 'source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _flagbench; echo "${COMPREPLY[*]}"'
    for words, expected in (
        (["ve"], "verify"),
        (["run", "--dr"], "--dry-run"),
        (["describe", "alal"], "alalm"),
        (["init", "ra"], "rates"),
    ):
        assert (
            call("bash", "-c", script, prefix / "share/bash-completion/completions/flagbench", program, *words).strip()
            == expected
        )


def test_from_an_archive(clone, tmp_path):
    call("meson", "setup", "build/dist", cwd=clone)
    call("meson", "dist", "-C", "build/dist", "--no-tests", cwd=clone)
    shutil.unpack_archive(next(clone.glob("build/dist/meson-dist/*.tar.xz")), tmp_path / "unpacked")
    shutil.rmtree(clone)
    install(next((tmp_path / "unpacked").iterdir()), tmp_path / "prefix")
    shutil.rmtree(tmp_path / "unpacked")
    assert_works(tmp_path / "prefix", tmp_path / "empty")


def test_from_a_debian_package(clone, tmp_path):
    """Unpacked rather than installed, so that the test leaves the machine as it was."""
    package = call("scripts/build-deb", cwd=clone).strip()
    assert "libopenblas" in call("dpkg-deb", "--field", package, "Depends")
    call("dpkg-deb", "--extract", package, tmp_path / "root")
    shutil.rmtree(clone)
    prefix = tmp_path / "root" / "usr"
    assert_works(prefix, tmp_path / "empty", LD_LIBRARY_PATH=str(next(prefix.rglob("libflagbench.so.0")).parent))

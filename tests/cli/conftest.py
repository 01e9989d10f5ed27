"""The command line's tests run the program that FLAGBENCH names, each in an empty folder."""

import subprocess

import pytest
from harness import ROOT


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def compile_plugin(tmp_path_factory):
    def compile_(source, *flags):
        output = tmp_path_factory.mktemp("plugin") / "plugin.so"
        strict = ["-std=c11", "-Wall", "-Werror", "-shared", "-fPIC"]
        subprocess.run(["cc", *strict, *flags, "-I", ROOT / "include", ROOT / source, "-o", output], check=True)
        return output

    return compile_


@pytest.fixture(scope="session")
def faulty(compile_plugin):
    return compile_plugin("tests/plugins/faulty.c")

"""Finding the tools of each language, and building with them."""

import os
import shutil
import subprocess

import pytest

from tests.support import PATIENCE, ROOT

ADAPTERS = ROOT / "adapters"
WARNINGS = "-Wall -Wextra -pedantic -Werror"


def require(present, what):
    if not present:
        (pytest.fail if os.getenv("CI") else pytest.skip)(f"needs {what}")


def output_of(*command, **options):
    process = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, **options)
    assert process.returncode == 0, process.stderr
    return process.stdout


def make(folder, target, *arguments, compiler="cc"):
    for tool in ("make", "pkg-config", "cc", compiler):
        require(shutil.which(tool), tool)
    require(has_library("libzmq"), "libzmq3-dev")
    require(has_library("msgpack") or has_library("msgpack-c"), "libmsgpack-dev")
    makefile = ADAPTERS / "c" / "Makefile"
    output_of("make", "-f", makefile, f"WARNINGS={WARNINGS}", *arguments, target, cwd=folder)
    return [folder / target]


def has_library(name):
    return subprocess.run(["pkg-config", "--exists", name]).returncode == 0


def node(*arguments):
    require(shutil.which("node"), "node")
    installed = (ADAPTERS / "node" / "node_modules" / "zeromq").exists()
    require(installed, "npm ci --ignore-scripts --prefix adapters/node")
    return ["node", *arguments]

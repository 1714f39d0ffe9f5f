"""Outside programs that tests drive."""

import os
import shutil

import pytest


def require(program):
    """Return the program's path. Without it a test skips, except in CI, where nothing may."""
    path = shutil.which(program) or shutil.which(program, path="/usr/sbin:/sbin")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")
    return path

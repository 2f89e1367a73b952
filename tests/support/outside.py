"""Programs from outside Python that some tests need."""

import os

import pytest


def lacking(reason):
    """Skips the test. CI installs every such program, so there it fails instead."""
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)

import shutil
from pathlib import Path

import pytest

from tests.compatibility.released import RELEASED

EXAMPLES = Path(__file__).parents[2] / "examples"
# The released text of each example that has changed since.
KEPT = Path(__file__).with_name("examples")


@pytest.fixture(scope="session")
def examples(tmp_path_factory):
    """A folder with the examples as they were released."""
    folder = tmp_path_factory.mktemp("released-examples")
    for name in RELEASED["examples"]:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(KEPT / name if (KEPT / name).exists() else EXAMPLES / name, folder / name)
    return folder

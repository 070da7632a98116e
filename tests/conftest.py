import os
import signal
from pathlib import Path

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Test processes already fill the cores.
# A shell starts background jobs with Ctrl-C ignored, and some tests press it.
signal.signal(signal.SIGINT, signal.default_int_handler)

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def public_networks():
    """The folder of public network files, which are not part of this repository."""
    folder = Path(os.environ.get("NETRES_NETWORKS", ROOT.parent / "shared" / "networks"))
    if not folder.is_dir():
        pytest.skip(f"public networks not found in {folder}; set NETRES_NETWORKS to their folder")
    return folder

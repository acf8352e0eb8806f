import pytest
from programs import Daemon


@pytest.fixture
def start_daemon(tmp_path):
    """Takes the keys of one rig's one device, and more keys for the rig."""
    daemons = []

    def start(device, rig=""):
        config = f"[[rig]]\nname = 'fast'\nprofile = 'reference'\n{rig}\n[[rig.device]]\n{device}"
        daemons.append(Daemon(tmp_path, config))
        return daemons[-1]

    yield start
    for daemon in daemons:
        daemon.end()

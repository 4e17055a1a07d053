import sys

import pytest

from rigdaq.recording import disk

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="It reads Linux's list of mounts")


@pytest.fixture
def share(tmp_path, monkeypatch):
    share = tmp_path.resolve() / "lab share"
    place = str(share).replace(" ", r"\040")
    mounts = tmp_path / "mounts"
    mounts.write_text(
        f"/dev/a / ext4 rw 0 0\n//nas/lab {place} cifs rw 0 0\n/dev/b {place}/disk xfs rw 0 0\n"
    )
    monkeypatch.setattr(disk, "_MOUNTS", mounts)
    share.mkdir()
    return share


def test_the_nearest_mount_tells_a_share_from_a_local_disk(share):
    link = share.with_name("link")
    link.symlink_to(share)
    for folder in (share, share / "new" / "shots", link):
        assert "network share" in disk.network_share_problem(folder)
    for folder in (share.parent, share / "disk" / "shots", share.with_name("lab share 2")):
        assert disk.network_share_problem(folder) is None


def test_record_refuses_a_share(share, rigdaq_cli):
    arguments = ("sphere-20l", "--sim", "--seconds", "0.1", "--out", share / "noise.h5")
    assert "local disk" in rigdaq_cli("record", *arguments, status=2).stderr
    assert not list(share.iterdir())

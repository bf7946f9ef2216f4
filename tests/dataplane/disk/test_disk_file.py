"""Which files and devices a router takes for its disk, and which it leaves alone."""
import gzip
import os
import subprocess
from pathlib import Path

import pytest

from support import ndn
from support.appliance import MIB, names_under

NAMES = names_under("/set", 100)
BLOCK = 4096


def refusal(appliance, **options):
    with pytest.raises(AssertionError) as failure:
        appliance.boot(**options)
    assert "is ready" not in str(failure.value).splitlines()[0]
    return str(failure.value)


def overwrite(path, offset, content):
    with open(path, "r+b") as file:
        file.seek(offset)
        file.write(content)


@pytest.fixture
def filled(appliance):
    appliance.boot()
    appliance.store(NAMES)
    appliance.router.stop()
    return appliance


@pytest.fixture
def device(folder, cleanup):
    (folder / "image").write_bytes(bytes(16 * MIB))
    made = subprocess.run(["losetup", "--find", "--show", folder / "image"], capture_output=True,
                          text=True)
    if made.returncode:
        pytest.skip("no loop device can be made")
    cleanup.callback(subprocess.run, ["losetup", "--detach", made.stdout.strip()], check=True)
    return made.stdout.strip()


@pytest.mark.parametrize("content", [b"a thesis", bytes(3 * MIB) + b"x", b"CAIRNCS\n" + bytes(99)],
                         ids=["text", "a late byte", "a snapshot"])
def test_another_programs_file_is_left_alone(appliance, content):
    appliance.disk_path.write_bytes(content)
    assert "neither empty nor a cache of Cairn's" in refusal(appliance)
    assert appliance.disk_path.read_bytes() == content


def test_a_former_cache_that_another_program_has_taken_is_left_alone(filled):
    overwrite(filled.disk_path, 0, b"\xeb\x3c\x90mkfs.fat".ljust(512, b"\x01"))
    content = filled.disk_path.read_bytes()
    assert "neither empty nor a cache of Cairn's" in refusal(filled)
    assert filled.disk_path.read_bytes() == content


def test_a_file_of_zeros_is_taken_and_a_new_one_is_private(appliance):
    appliance.boot().stop()
    assert appliance.disk_path.stat().st_mode & 0o777 == 0o600
    appliance.disk_path.write_bytes(bytes(MIB))
    appliance.boot()
    appliance.store(NAMES)
    assert appliance.hits(NAMES) == NAMES


@pytest.mark.parametrize("disk, words", [
    ({"path": "/tmp"}, "is a folder"),
    ({"path": "/dev/null"}, "is no file"),
    ({"path": "/dev/no-such-disk"}, "there is no device"),
    ({"path": "missing/cache.disk"}, "create its folder first"),
    ({"capacity": None}, "a file needs one"),
    ({"capacity": "1MiB"}, "2 MiB"),
    ({"path": None}, "it needs a `path`"),
])
def test_a_bad_setting_is_named(appliance, disk, words):
    assert words in refusal(appliance, disk=disk)


def test_two_routers_cannot_share_a_disk(appliance):
    appliance.boot()
    assert "in use by another router" in refusal(appliance)


def test_one_damaged_superblock_loses_nothing(filled):
    overwrite(filled.disk_path, 20, b"\xff")
    filled.boot()
    assert filled.hits(NAMES) == NAMES


@pytest.mark.parametrize("capacity", ["8MiB", "64MiB"])
def test_another_capacity_keeps_what_fits(filled, capacity):
    assert ("is lost, even if pinned" in filled.boot(disk={"capacity": capacity}).log) == (
        capacity == "8MiB")
    assert filled.hits(NAMES) == NAMES


def test_a_block_device_serves_unless_it_holds_something_else(appliance, device):
    disk = {"path": device, "capacity": None}
    overwrite(device, 16 * MIB - BLOCK, b"a label")
    assert "neither blank nor a cache of Cairn's" in refusal(appliance, disk=disk)
    overwrite(device, 16 * MIB - BLOCK, bytes(BLOCK))
    appliance.boot(disk=disk)
    appliance.store(NAMES)
    appliance.router.kill()
    appliance.boot(disk=disk)
    assert appliance.hits(NAMES) == NAMES and appliance.disk("capacity") == 16 * MIB
    appliance.router.stop()


def test_without_direct_io_the_page_cache_is_used(appliance, folder):
    if os.geteuid() != 0 or subprocess.run(["unshare", "-m", "true"]).returncode:
        pytest.skip("a mount namespace needs root")
    (folder / "ram").mkdir()
    script = f'mount -t ramfs none {folder}/ram; exec "$@"'
    router = appliance.boot(disk={"path": f"{folder}/ram/cache.disk"},
                            under=["unshare", "-m", "sh", "-ec", script, "sh"])
    appliance.store(NAMES)
    assert appliance.hits(NAMES) == NAMES
    assert not appliance.disk("direct") and "has no direct I/O" in router.log


def test_a_disk_of_version_1_still_opens(appliance):
    """It was killed after it had stored these and erased /set/7. Some regions have no directory."""
    kept = [name for name in names_under("/set", 400) if name != "/set/7"]
    packed = Path(__file__).with_name("version-1.disk.gz").read_bytes()
    appliance.disk_path.write_bytes(gzip.decompress(packed))
    appliance.boot(disk={"capacity": "2MiB"})
    assert appliance.listed() == sorted(kept)
    assert appliance.hits(kept, lambda name: ndn.data(name, bytes(1000))) == kept

"""What a killed save or a full disk leaves in a router's state folder."""
import os
import subprocess

import pytest


def test_a_start_removes_scratch_files_and_nothing_else(boot, snapshot):
    state = snapshot.parent
    state.mkdir()
    own = {"notes.0123abcd~", "cache.snapshot.original~", "policy-1.json.bak"}
    for name in [*own, "policy-2.json.0123abcd~", "policy-3.json.cairn-0123abcd~",
                 "cache.snapshot.0123abcd~"]:
        (state / name).write_text("{")
    boot(cache={"warm_restart": False})
    assert set(os.listdir(state)) == own


def test_a_full_disk_is_named_and_the_saved_files_stay(boot, snapshot, cleanup, udp, producer):
    state = snapshot.parent
    state.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=64k", "none", state]).returncode:
        pytest.skip("a small disk needs the right to mount")
    cleanup.callback(subprocess.run, ["umount", state], check=True)
    router = boot()
    udp(router).fetch("/a", producer)
    assert router.call("policy.apply", version=1)["saved"]
    router.stop()
    saved = {path: path.read_bytes() for path in state.iterdir()}
    with pytest.raises(OSError, match="No space"):
        (state / "filler").write_bytes(bytes(1 << 16))

    router = boot()
    assert not router.call("policy.apply", version=1)["saved"]
    router.process.terminate()
    assert router.process.wait() == 1
    router.management.close()
    for name in ("policy-2.json", "cache.snapshot"):
        assert f"{name}: No space left on device" in router.log
    (state / "filler").unlink()
    assert {path: path.read_bytes() for path in state.iterdir()} == saved

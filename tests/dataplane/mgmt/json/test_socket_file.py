import grp
import os
import stat

import pytest

from support.programs import run


def test_only_the_owner_and_the_group_may_open_it(start):
    others = {os.getegid(), *os.getgroups()} if os.geteuid() else {grp.getgrnam("daemon").gr_gid}
    group = grp.getgrgid(max(others))
    status = os.stat(start(management={"group": group.gr_name}).path)
    assert (stat.S_IMODE(status.st_mode), status.st_gid) == (0o660, group.gr_gid)


def test_another_user_is_told_why_it_is_closed(start, nobody):
    router = start()
    router.folder.chmod(0o755)
    refusal = nobody.run("cairn", "status", "--socket", router.path, status=1).stderr
    assert "only its owner and group" in refusal
    refusal = nobody.run("cairnd", "-c", router.folder / "cairn.yaml", status=1).stderr
    assert "belongs to another user" in refusal


def test_a_second_router_leaves_the_socket_to_the_first(start):
    router = start()
    assert "another router is using" in run("cairnd", "-c", router.folder / "cairn.yaml",
                                            status=1).stderr
    assert router.json("status")["name"] == "cairn"


@pytest.mark.parametrize("path, words", [("r.yaml", "is not a socket"),
                                         ("absent/r.sock", "No such file")])
def test_an_unusable_path_is_refused_and_left_alone(folder, path, words):
    (folder / "r.yaml").write_text(f"management: {{socket: {path}}}")
    assert words in run("cairnd", "-c", folder / "r.yaml", status=1).stderr
    assert os.listdir(folder) == ["r.yaml"]


def test_a_path_may_be_longer_than_a_socket_address(launch, folder):
    deep = folder / ("d" * 150)
    deep.mkdir()
    (folder / "short").symlink_to(deep)
    (deep / "r.yaml").write_text("listen: []\nmanagement: {socket: r.sock}")
    router = launch(["-c", deep / "r.yaml"], folder / "short/r.sock")
    assert "router     cairn" in run("cairn", "status", "--socket", deep / "r.sock").stdout
    router.stop()
    assert not (deep / "r.sock").exists()

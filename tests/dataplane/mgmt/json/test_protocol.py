import contextlib
import json
import select
import socket

import pytest

from support.programs import Management

STATUS = b'{"version": 1, "operation": "status"}'


def test_a_bad_request_is_refused_and_the_next_is_served(start):
    router = start()
    for request, words in [
        (b"", "not JSON"),
        (b"{\xff", "not JSON"),
        (b"[" * 100000, "not JSON"),
        (b'{"version": 1, "version": 1, "operation": "status"}', "duplicate"),
        (b"[]", "a request looks like"),
        (b'{"operation": "status"}', "a request looks like"),
        (b'{"version": 2, "operation": "status"}', "speaks version 1 of the protocol, not 2"),
        (b'{"version": 1, "operation": "stats"}', "did you mean 'status'"),
        (b'{"version": 1, "operation": "cache.list", "argument": {"prefix": "/a"}}',
         "did you mean 'arguments'"),
        (b'{"version": 1, "operation": "cache.erase"}', "'prefix' is missing"),
        (b'{"version": 1, "operation": "cache.list", "arguments": 3}', "expected keys"),
        (b'{"version": 1, "operation": "cache.list", "arguments": {"limit": 10001}}', "most is"),
        (('{"version": 1, "operation": "x' + "é" * 80 + '"}').encode(), "unknown operation"),
    ]:
        reply = router.management.exchange(request)
        assert (reply["version"], reply["error"]["kind"]) == (1, "input")
        assert words in reply["error"]["message"]
        assert router.status("name") == "cairn"


def test_an_oversize_request_is_refused_and_ends_its_connection(start, keep):
    router = start()
    assert "result" in router.management.exchange(STATUS.ljust((16 << 20) - 1))
    client = keep(Management(router.path))
    client.socket.sendall(b" " * (16 << 20))
    assert "at most 16" in client.reply()["error"]["message"]
    assert client.lines.readline() == b""


def test_requests_may_be_sent_ahead_and_the_last_needs_no_line_end(start, keep):
    client = keep(Management(start().path))
    client.socket.sendall(STATUS + b"\r\nnonsense\n" + STATUS)
    client.socket.shutdown(socket.SHUT_WR)
    assert ["result" in json.loads(line) for line in client.lines] == [True, False, True]


def test_stuck_clients_hold_up_no_one_and_little_is_read_from_them(start, keep):
    router = start()
    keep(Management(router.path)).socket.sendall(b'{"version": 1, "oper')
    deaf, sent = keep(Management(router.path)).socket, 0
    deaf.setblocking(False)
    while select.select([], [deaf], [], 0.2)[1]:
        with contextlib.suppress(BlockingIOError):
            sent += deaf.send((STATUS + b"\n") * 1000)
    assert sent < 8 << 20
    assert router.status("name") == "cairn"
    deaf.close()
    assert router.status("name") == "cairn"


def test_clients_past_the_limit_are_told_so(start, keep):
    router = start()
    clients = []
    for _ in range(255):
        clients.append(keep(Management(router.path)))
        clients[-1].request("face.list")
    assert keep(Management(router.path)).lines.readline().endswith(b'256 clients"}}\n')
    assert "limit of 256 clients" in router.cairn("status", status=1).stderr
    clients[0].socket.shutdown(socket.SHUT_WR)
    assert clients[0].lines.read() == b""
    assert router.json("status")["name"] == "cairn"


@pytest.mark.parametrize("operation, key, column", [
    ("route.list", "routes", "prefix"), ("policy.list", "prefixes", "prefix"),
    ("cache.list", "entries", "name")])
def test_pages_keep_to_their_limit_and_hold_each_row_once(start, udp, operation, key, column):
    producer, names = udp(), [f"/{top}/{i}" for top in "ab" for i in range(30)]
    router = start({"up": producer}, workers=3, prefixes=[{"prefix": name} for name in names],
                   routes=[{"prefix": name, "face": "up"} for name in names])
    udp(router).fetch_all(names, producer)
    for limit in (1, 7, 30):
        listed, page = [], {"next": 0}
        while page["next"] is not None:
            page = router.call(operation, prefix="/a", limit=limit, cursor=page["next"])
            assert len(page[key]) <= limit
            listed += [row[column] for row in page[key]]
        assert sorted(listed) == sorted(names[:30] + ["/a"] * (operation == "policy.list"))
    assert router.call(operation, cursor=2**62) == {key: [], "next": None}


def test_a_page_of_the_cache_ends_early_where_names_are_long(start, udp):
    producer, names = udp(), [f"/{i}/" + "x" * 8000 for i in range(600)]
    router = start({"up": producer}, routes=[{"prefix": "/", "face": "up"}])
    udp(router).fetch_all(names, producer, window=4)
    router.wait_for("cache.entries", len(names))
    listed, page = [], {"next": 0}
    while page["next"] is not None:
        page = router.call("cache.list", cursor=page["next"])
        assert len(page["entries"]) < len(names)
        listed += [row["name"] for row in page["entries"]]
    assert sorted(listed) == sorted(names)

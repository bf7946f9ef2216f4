import hashlib
import random
import types
from collections import Counter

import pytest

from support import ndn
from support.generator import ANY_PORT, address_of, cairn, flip, free_uri, uri_of
from support.peers import NDN_GROUP

SEGMENT, VERSION, FINAL_BLOCK, CONGESTION_MARK = 50, 54, 26, 832


def fields_of(packet):
    (_, value), = ndn.elements(packet.wire)
    return dict(ndn.elements(value))


def segment_of(packet):
    """None for the metadata, and for a name without a segment."""
    components = list(ndn.elements(fields_of(packet)[ndn.NAME]))
    if components[-1][0] == SEGMENT and (32, b"metadata") not in components:
        return int.from_bytes(components[-1][1], "big")


@pytest.fixture
def serve(folder, background):
    def serve_file(size, words="--segment-size 100"):
        (folder / "a file").write_bytes(random.Random(size).randbytes(size))
        return background(f"gen serve --listen {ANY_PORT} --name /f {words}", folder / "a file")

    return serve_file


@pytest.fixture
def fetch(folder):
    """Checks that the copy is right, or after a failure that the old one is all there is."""
    def fetch_file(remote, words="", name="/f", status=0):
        (folder / "out").mkdir(exist_ok=True)
        copy = folder / "out/copy"
        copy.write_bytes(b"old")
        result = cairn(f"gen fetch {name} --remote {remote} {words} -o", copy, status=status)
        assert copy.read_bytes() == (b"old" if status else (folder / "a file").read_bytes())
        assert list(copy.parent.iterdir()) == [copy]
        return result

    return fetch_file


def test_a_second_download_comes_from_the_cache(start, serve, fetch):
    server = serve(1_000_001, "")
    router = start({"origin": types.SimpleNamespace(uri=server.uri)})
    first = fetch(uri_of(router), "--pit-tokens")
    assert (first["bytes"], first["segments"], first["verified"]) == (1_000_001, 126, True)
    assert server.finish()["name"] == first["name"]
    hits = router.status("cache.hits")
    fetch(uri_of(router), name=first["name"])
    assert router.status("cache.hits") - hits >= 126


@pytest.mark.parametrize("size, segments", [(0, 1), (100, 1), (101, 2), (1_000_000, 10_000)])
def test_files_of_any_size(serve, fetch, size, segments):
    assert fetch(serve(size).uri)["segments"] == segments


def test_a_file_crosses_a_cable_in_fragments(namespace, folder, background):
    namespace.cable("near", "far")
    (folder / "file").write_bytes(random.Random(1).randbytes(200_000))
    port = "--hugepages off --port net_af_packet0,iface="
    server = background(f"gen serve {port}far", folder / "file", under=namespace.under)
    server.says("answering /cairn/file/file")
    cairn(f"gen fetch /cairn/file/file {port}near --remote ether://{NDN_GROUP} --vlan 5 -o",
          folder / "copy", under=namespace.under)
    assert (folder / "copy").read_bytes() == (folder / "file").read_bytes()
    assert server.finish()["segments_sent"] >= 25


def test_segments_follow_the_conventions(serve, udp):
    peer = udp(address_of(serve(250).uri))
    peer.ask("/f", can_be_prefix=True)
    fields = fields_of(peer.receive())
    assert [kind for kind, _ in ndn.elements(fields[ndn.NAME])] == [ndn.GENERIC, VERSION, SEGMENT]
    assert dict(ndn.elements(fields[ndn.META_INFO]))[FINAL_BLOCK] == ndn.number(SEGMENT, 2)
    signature = fields.pop(ndn.SIGNATURE_VALUE)
    assert hashlib.sha256(b"".join(ndn.tlv(*item) for item in fields.items())).digest() == signature


def test_loss_damage_nacks_and_marks_are_survived(serve, fetch, relay):
    tries = Counter()

    def meddle(packet):
        event = packet.kind, segment_of(packet)
        tries[event] += 1
        if tries[event] > 1:
            return None
        mark = ndn.number(CONGESTION_MARK, 1)
        return {("interest", 3): [], ("data", 39): [], ("data", 11): [packet.wire] * 2,
                ("interest", 20): [ndn.link_packet(packet.wire, nack=ndn.CONGESTION)],
                ("data", 7): [flip(packet.wire, len(packet.wire) - 50)],
                ("data", 30): [ndn.tlv(ndn.LP_PACKET, mark, ndn.tlv(ndn.FRAGMENT, packet.wire))],
                }.get(event)

    result = fetch(relay(serve(4000).uri, meddle).uri)
    assert result["corrupt"] == 1 and result["retransmissions"] >= 4
    assert result["nacked"] <= 1 == result["congestion_marks"]


def test_a_segment_that_stays_damaged_fails_the_download(serve, fetch, relay):
    def damage(packet):
        if (packet.kind, segment_of(packet)) == ("data", 2):
            return [flip(packet.wire, len(packet.wire) - 50)]

    log = fetch(relay(serve(1000).uri, damage).uri, status=1)["stderr"]
    assert "gave up on segment 2 after 9 tries: its digest is wrong" in log


def test_a_producer_without_metadata_or_digests(folder, fetch, relay):
    """Its segments differ in size, and only the last has a FinalBlockId."""
    pieces = [b"one", b"", b"three" * 50, b"4"]
    (folder / "a file").write_bytes(b"".join(pieces))

    def produce(packet):
        segment = segment_of(packet) or 0
        if "metadata" in packet.name or segment >= len(pieces):
            return [ndn.link_packet(packet.wire, nack=ndn.NO_ROUTE)]
        name = ndn.tlv(ndn.NAME, ndn.tlv(ndn.GENERIC, b"f"), ndn.number(VERSION, 5),
                       ndn.number(SEGMENT, segment))
        final = ndn.tlv(FINAL_BLOCK, ndn.number(SEGMENT, 3)) * (segment == 3)
        return [ndn.tlv(ndn.DATA, name, ndn.tlv(ndn.META_INFO, final),
                        ndn.tlv(ndn.CONTENT, pieces[segment]),
                        ndn.tlv(ndn.SIGNATURE_INFO, ndn.number(ndn.SIGNATURE_TYPE, 3)),
                        ndn.tlv(ndn.SIGNATURE_VALUE, b"ecdsa"))]

    remote = relay(free_uri(), produce).uri
    assert "--unverified" in fetch(remote, status=1)["stderr"]
    result = fetch(remote, "--unverified")
    assert (result["name"], result["verified"]) == ("/f/v=5", False)


def test_failures_are_named_and_keep_the_old_file(serve, fetch):
    remote = serve(1000).uri
    assert "nothing listens" in fetch(free_uri(), status=1)["stderr"]
    assert "no route" in fetch(remote, name="/other", status=1)["stderr"]
    assert "no route" in fetch(remote, name="/f/v=1", status=1)["stderr"]
    assert "--max-size" in fetch(remote, "--max-size 999", status=2)["stderr"]


def test_an_interrupted_download_leaves_nothing(folder, background, udp):
    (folder / "out").mkdir()
    silent = udp()
    download = background(f"gen fetch /f/v=1 --remote {silent.uri} -o", folder / "out/copy")
    silent.receive()
    assert "interrupted" in download.finish(status=1)["stderr"]
    assert not list((folder / "out").iterdir())


def test_a_file_that_changes_is_no_longer_served(folder, serve, udp):
    server = serve(1000)
    peer = udp(address_of(server.uri))
    (folder / "a file").write_bytes(bytes(2000))
    peer.ask("/f", can_be_prefix=True)
    assert "changed while it was served" in server.finish(status=1, how=None)["stderr"]
    assert not peer.has_mail()


@pytest.mark.parametrize("words, complaint", [
    ("serve /nonexistent", "cannot read /nonexistent"),
    ("serve /", "not a plain file"),
    ("serve /proc/self/exe --name /f/v=1", "leave the version out"),
    (f"serve /proc/self/exe --name /{'x' * 1000}", "--segment-size: under this name the most is"),
    ("fetch /f -o /nonexistent/copy", "cannot write /nonexistent/copy"),
], ids=range(5))
def test_bad_usage_is_named(words, complaint):
    assert complaint in cairn(f"gen {words}", status=2)["stderr"]

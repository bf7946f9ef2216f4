"""IncomingFaceId and NextHopFaceId, between an application and a running router."""
import hashlib

from support import ndn, nfd

LOCAL_FIELDS, FROM_CACHE = 1, 254


def sent_to(face, name):
    return ndn.tlv(ndn.LP_PACKET, ndn.number(ndn.NEXT_HOP_FACE, face),
                   ndn.tlv(ndn.FRAGMENT, ndn.interest(name)))


def came_from(packet):
    return nfd.integer(packet.headers[ndn.INCOMING_FACE])


def test_an_application_chooses_next_hops_and_sees_where_packets_came_from(
        start, sockets, app, udp, workers):
    first, second = udp(), udp()
    router = start({"first": first, "second": second}, listen=sockets, workers=workers)
    daemon, ids = app(router), {name: face["id"] for name, face in router.faces().items()}
    body = nfd.command(daemon, "faces/update", flags=LOCAL_FIELDS, mask=LOCAL_FIELDS)
    assert body["flags"] & LOCAL_FIELDS
    for name in (f"/a/{number}" for number in range(8)):
        daemon.send(sent_to(ids["second"], name))
        interest = second.expect("interest", name)
        assert not {ndn.NEXT_HOP_FACE, ndn.INCOMING_FACE} & set(interest.headers)
        second.answer(interest)
        assert came_from(daemon.expect("data", name)) == ids["second"]
        assert came_from(daemon.fetch(name)) == FROM_CACHE
    nfd.command(daemon, "rib/register", name="/own", flags=nfd.CAPTURE)
    second.ask("/own/a")
    assert came_from(daemon.expect("interest", "/own/a")) == ids["second"]

    nfd.command(daemon, "faces/update", flags=0, mask=LOCAL_FIELDS)
    assert ndn.INCOMING_FACE not in daemon.fetch("/a/0").headers


def test_the_largest_packet_goes_without_the_field(start, sockets, app, udp):
    producer = udp()
    daemon = app(start({"up": producer}, listen=sockets))
    nfd.command(daemon, "faces/update", flags=LOCAL_FIELDS, mask=LOCAL_FIELDS)
    assert daemon.fetch("/big", producer, ndn.sized_data("/big", 8800)).frame_sizes == [8800]


def test_other_faces_may_not_use_local_fields(start, sockets, app, udp):
    router = start({"up": udp()}, listen=sockets)
    daemon, remote = app(router), udp(router)
    nfd.command(daemon, "faces/update", 409, face=1, flags=LOCAL_FIELDS, mask=LOCAL_FIELDS)
    daemon.send(sent_to(1, "/not/enabled"))
    remote.send(sent_to(1, "/not/local"))
    remote.send(ndn.tlv(ndn.LP_PACKET, ndn.number(ndn.INCOMING_FACE, 1),
                        ndn.tlv(ndn.FRAGMENT, ndn.interest("/not/local"))))
    router.wait_for("drops.local_field", 3)
    assert router.status("interests_out") == 0


def test_a_reload_leaves_local_fields_on(start, udp):
    daemon = udp()
    router = start(faces=[{"name": "daemon", "remote": daemon.uri, "local": True}])
    daemon.router = router.address()
    nfd.command(daemon, "faces/update", flags=LOCAL_FIELDS, mask=LOCAL_FIELDS)
    assert router.json("reload")["faces"]["changed"] == 0
    assert router.faces()["daemon"]["local_fields"]


def test_no_face_gets_the_id_of_the_cache(start):
    faces = [{"name": f"f{number}", "remote": f"udp://127.0.0.1:{number + 1}"}
             for number in range(260)]
    ids = {face["id"] for face in start(faces=faces).faces().values()}
    assert len(ids) == 260 and FROM_CACHE not in ids


def test_a_dataset_may_be_asked_for_with_parameters(start, sockets, app):
    client = app(start(listen=sockets))
    for number in range(400):
        nfd.command(client, "rib/register", name=f"/a/long/enough/prefix/{number}")
    tail = ndn.tlv(nfd.PARAMETERS)
    name = nfd.components("rib/list") + ndn.tlv(2, hashlib.sha256(tail).digest())
    client.send(nfd.interest(name, tail, prefix=True))
    first = nfd.data_fields(client)
    assert first[ndn.NAME].startswith(name) and len(first[ndn.CONTENT]) == 8000
    second = first[ndn.NAME].removesuffix(ndn.number(nfd.SEGMENT, 0)) + ndn.number(nfd.SEGMENT, 1)
    client.send(nfd.interest(second, tail))
    assert nfd.data_fields(client)[ndn.NAME] == second

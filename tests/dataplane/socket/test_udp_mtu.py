from support import ndn


def test_udp_mtu_is_for_faces_that_give_none(start, udp):
    producer, named, own = udp(), udp(), udp()
    router = start({"up": producer}, router={"udp_mtu": 1400},
                   faces=[{"name": "named", "remote": named.uri},
                          {"name": "own", "remote": own.uri, "mtu": 8800}])
    named.router = own.router = router.address()
    wire = ndn.sized_data("/a", 8000)
    assert 1300 < max(udp(router).fetch("/a", producer, wire).frame_sizes) <= 1400
    assert 1300 < max(named.fetch("/a", wire=wire).frame_sizes) <= 1400
    assert own.fetch("/a", wire=wire).frame_sizes == [8000]

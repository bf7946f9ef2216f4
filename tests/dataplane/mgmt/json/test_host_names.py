from support.programs import Management


def test_a_slow_resolver_delays_only_its_own_client(start, udp, keep, namespace, folder):
    (folder / "resolv.conf").write_text("nameserver 127.0.0.1\noptions timeout:30 attempts:1\n")
    own = f'mount --bind {folder}/resolv.conf /etc/resolv.conf && exec "$@"'
    router = start(under=[*namespace.under, "unshare", "--mount", "sh", "-c", own, "sh"])
    with namespace.entered():
        resolver = udp(port=53)
    slow = keep(Management(router.path))

    def add(name, answers):
        slow.send("face.add", name=name, remote=f"udp4://{name}.example.:7000")
        slow.send("face.list")
        query = resolver.receive_frame()
        assert name not in router.faces()
        record = bytes.fromhex("c00c 0001 0001 00000000 0004 7f000002")
        resolver.send(query[:2] + bytes([0x81, 0x80 if answers else 0x83, 0, 1, 0, answers, 0, 0,
                                         0, 0]) + query[12:] + record * answers)
        reply = slow.reply()
        assert len(slow.reply()["result"]["faces"]) == 1
        return reply

    assert add("east", 1)["result"]["remote"] == "udp://127.0.0.2:7000"
    assert add("west", 0)["error"]["message"].startswith("remote: 'udp4://west.example.:7000': can")
    slow.send("face.add", name="never", remote="udp4://never.example.")
    resolver.receive_frame()
    router.stop()

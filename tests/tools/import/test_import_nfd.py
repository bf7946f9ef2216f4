"""`cairn import nfd`. Whatever it writes must pass `cairnd --check`."""

import pytest

from support.peers import EtherPeer, NDN_GROUP, StreamPeer, UdpPeer, is_served
from support.keys import Identity
from support.programs import body_of, run

ANY = "trust-anchor { type any }"
OPEN_RIB = f"rib {{ localhost_security {{ {ANY} }} }}"
PRIVILEGES = "privileges { faces\n fib\n cs\n strategy-choice }"
OPEN = f"authorizations {{ authorize {{ certfile any\n {PRIVILEGES} }} }}\n{OPEN_RIB}"
STRATEGY = "/localhost/nfd/strategy/"


class Imported:
    def __init__(self, folder, text, under):
        (folder / "nfd.conf").write_bytes(text if isinstance(text, bytes) else text.encode())
        done = run("cairn", "import", "nfd", "nfd.conf", "-o", "cairn.yaml", "--json", cwd=folder,
                   under=under)
        result = body_of(done.stdout)
        self.config, self.rows, self.log = result["configuration"], result["notes"], done.stderr
        self.yaml = (folder / "cairn.yaml").read_text()
        assert self.yaml == result["yaml"] and len(self.log.splitlines()) == len(self.rows)
        run("cairnd", "-c", folder / "cairn.yaml", "--check", cwd="/")
        # Those about absent sections have no line.
        self.notes = [(row["line"], row["setting"], row["kind"]) for row in self.rows
                      if row["line"]]


@pytest.fixture
def imported(folder):
    return lambda text, under=(): Imported(folder, text, under)


@pytest.fixture
def host(namespace):
    """lan0 has both IP versions, wan0 only IPv4, their far ends none, and off0 is down."""
    namespace.cable("lan0", "lan1", mac="02:00:00:00:00:0a")
    namespace.cable("wan0", "wan1", mac="02:00:00:00:00:0b")
    namespace.ip("link add off0 type veth peer name off1", "address add 10.9.0.1/24 dev off0",
                 "address add 192.0.2.1/24 dev lan0", "address add fe80::1/64 dev lan0 nodad",
                 "address add 198.51.100.1/24 dev wan0 label wan0:1")
    return namespace


def refusal(folder, text):
    (folder / "nfd.conf").write_text(text)
    done = run("cairn", "import", "nfd", "nfd.conf", "-o", "cairn.yaml", status=2, cwd=folder)
    assert done.stdout == "" and not (folder / "cairn.yaml").exists()
    return done.stderr.removeprefix("cairn: ")


def test_absent_sections_open_nothing_and_absent_keys_have_nfds_defaults(imported):
    bare = imported("general { }")
    assert bare.config == {"listen": [], "cache": {"capacity": 65536, "eviction": "lru"},
                           "management": {"nfd": "off"}}
    assert "`management.nfd` is off" in bare.log

    usual = imported(f"face_system {{ unix\n tcp\n udp {{ mcast no }} }}\n{OPEN}")
    assert usual.config["listen"] == ["unix:///run/nfd/nfd.sock", "tcp://0.0.0.0:6363",
                                      "tcp://[::]:6363", "udp://0.0.0.0:6363", "udp://[::]:6363"]
    assert (usual.config["router"], usual.config["management"], usual.rows) == (
        {"face_idle": "600s"}, {"nfd": "full"}, [])


SYNTAX = f"""; Café's router – € a month
tables ; the braces may follow later

{{
  cs_max_packets 500;no blank
  "cs_policy" "l" \\ ; continued
              "r" \\

              "u"
  network_region {{ "/a;b"
    "/say \\"é\\"" }} }}
face_system {{ unix {{ path "/run/" \\
  "é #: {{x}}\\t\\\\.sock" }} }}
{OPEN}
"""


@pytest.mark.parametrize("saved", [
    SYNTAX.encode(), SYNTAX.encode("utf-8-sig"), SYNTAX.encode("utf-16"), SYNTAX.encode("cp1252"),
    SYNTAX.replace("\n", "\r\n").encode("utf-16-be")], ids=range(5))
def test_the_syntax_is_read_alike_however_the_file_was_saved(imported, saved):
    result = imported(saved)
    assert result.config == {
        "listen": ["unix:///run/é #: {x}\t\\.sock"], "cache": {"capacity": 500, "eviction": "lru"},
        "router": {"regions": ["/a;b", '/say "é"']}, "management": {"nfd": "full"}}
    assert result.rows == []


def test_an_included_file_adds_to_its_section_and_keeps_its_own_lines(imported, folder):
    (folder / "cache.conf").write_text("cs_max_packets 9\n\ncs_colour red")
    result = imported(f'tables {{\n  #include "cache.conf"\n  cs_shape round\n}}\n{OPEN}')
    assert result.config["cache"]["capacity"] == 9
    assert [(row["file"], row["line"]) for row in result.rows] == [("cache.conf", 3),
                                                                   ("nfd.conf", 3)]


def test_the_result_goes_to_stdout_and_never_over_its_source(imported, folder):
    yaml = imported(OPEN).yaml
    assert run("cairn", "import", "nfd", "-", input=OPEN).stdout == yaml
    done = run("cairn", "import", "nfd", "nfd.conf", "-o", "./nfd.conf", status=2, cwd=folder)
    assert "would replace nfd.conf" in done.stderr and (folder / "nfd.conf").read_text() == OPEN


def test_every_setting_that_does_not_carry_over_is_listed(imported):
    result = imported(f"""general {{ user ndn
            colour "\\a red" }}
        log {{ default_level INFO
            Forwarder DEBUG }}
        forwarder {{ default_hop_limit 8 }}
        tables stray {{ cs_max_packets 9000000000 {{ inner 1 }}
            cs_max_packets 5
            cs_policy priority_fifo
            cs_unsolicited_policy admit-local }}
        face_system {{ unix {{ path /first.sock
                path relative.sock }}
            udp {{ mcast no
                keep_alive_interval 25 }}
            netdev_bound {{ rule {{ remote udp4://192.0.2.1:6363 }} }} }}
        {OPEN}""")
    assert result.notes == [
        (1, "general.user", "more_open"), (2, "general.colour", "omitted"),
        (4, "log.Forwarder", "omitted"), (5, "forwarder.default_hop_limit", "omitted"),
        (6, "tables", "omitted"), (6, "tables.cs_max_packets", "changed"),
        (6, "tables.cs_max_packets.inner", "omitted"), (7, "tables.cs_max_packets", "omitted"),
        (8, "tables.cs_policy", "changed"), (9, "tables.cs_unsolicited_policy", "omitted"),
        (10, "face_system.unix.path", "omitted"), (11, "face_system.unix.path", "omitted"),
        (13, "face_system.udp.keep_alive_interval", "omitted"),
        (14, "face_system.netdev_bound.rule", "omitted")]
    assert result.config["cache"] == {"capacity": 500_000_000, "eviction": "fifo"}
    assert "cairn: nfd.conf:1: general.user: MORE OPEN THAN NFD: " in result.log


def test_strategies_keep_the_parameters_that_cairn_has(imported):
    result = imported(f"""tables {{ strategy_choice {{
        / {STRATEGY}best-route/%FD%05
        ndn:/a {STRATEGY}multicast/v=5/retx-suppression-initial~20/retx-suppression-multiplier~1.5
        /b {STRATEGY}best-route/v=5/colour~1/retx-suppression-max~99999999
        /c {STRATEGY}ncc
        }} network_region {{ {"".join(f"/r{i} {{ }} " for i in range(65))} }} }}""")
    assert result.config["prefixes"] == [
        {"prefix": "/", "forwarding": "best-route"},
        {"prefix": "ndn:/a", "forwarding": "multicast",
         "parameters": ["retx-suppression-initial=20", "retx-suppression-multiplier=1.5"]},
        {"prefix": "/b", "forwarding": "best-route", "parameters": []}]
    assert [(line, kind) for line, _, kind in result.notes] == [
        (4, "changed"), (4, "changed"), (5, "omitted"), (6, "omitted")]
    assert len(result.config["router"]["regions"]) == 64


def test_all_of_nfds_strategies_carry_over(imported):
    names = ["asf", "random", "access", "self-learning"]
    rows = "".join(f"/{name} {STRATEGY}{name}\n" for name in names)
    result = imported(f"tables {{ strategy_choice {{ {rows}"
                      f"/tuned {STRATEGY}asf/v=5/probing-interval~30000/max-timeouts~5 }} }}")
    assert [row["forwarding"] for row in result.config["prefixes"]] == [*names, "asf"]
    assert set(result.config["prefixes"][-1]["parameters"]) == {"probing-interval=30000",
                                                                "max-timeouts=5"}
    assert result.notes == []


def test_websocket_and_the_udp_mtu_carry_over(imported):
    result = imported("face_system { websocket { enable_v6 no }\n"
                      "udp { mcast no enable_v4 no unicast_mtu 100 } }")
    assert result.config["listen"] == ["udp://[::]:6363",
                                       {"address": "ws://0.0.0.0:9696", "origins": ["*"]}]
    assert result.config["router"]["udp_mtu"] == 256
    assert result.notes == [(1, "face_system.websocket", "changed"),
                            (2, "face_system.udp.unicast_mtu", "changed")]


@pytest.mark.parametrize("lists, faces", [
    ("", ["lan0-udp4", "lan0-udp6", "wan0-udp4"]),
    ("whitelist { }", []),
    ("whitelist { ifname w?n* }", ["wan0-udp4"]),
    ("whitelist { subnet fe80::/10 }", ["lan0-udp4", "lan0-udp6"]),
    ("whitelist { * } blacklist { subnet 192.0.2.77/24 }", ["wan0-udp4"]),
    ("blacklist { ether 02:00:00:00:00:0b }", ["lan0-udp4", "lan0-udp6"]),
    ("blacklist { subnet ::/0 }", ["wan0-udp4"]),
])
def test_udp_multicast_is_on_the_interfaces_that_the_lists_allow(imported, host, lists, faces):
    result = imported(f"face_system {{ udp {{ mcast_port 7000 {lists} }} }}", host.under)
    groups = {"4": "udp://224.0.23.170:7000", "6": "udp://[ff02::1234]:56363"}
    assert result.config.get("faces", []) == [
        {"name": name, "remote": groups[name[-1]], "interface": name[:4]} for name in faces]
    assert result.notes == [(1, "face_system.udp", "changed")]


def test_a_router_that_was_not_to_listen_takes_no_new_remotes(imported, host, folder, launch, keep):
    result = imported(f"""face_system {{
        general {{ enable_congestion_marking no }}
        unix {{ path "{folder}/no: #1.sock" }}
        tcp {{ listen no }}
        udp {{ listen no mcast no enable_v6 no idle_timeout 0 }}
        ether {{ listen no whitelist {{ ifname lan0 }} }}
        websocket {{ listen no }} }}
        {OPEN}""", host.under)
    assert result.config["congestion"] == {"marking": False}
    assert "interface wan0 gets no port" in result.log and "UDP's 4294967295s" in result.log
    (folder / "cairn.yaml").write_text(  # `management` comes last
        f"{result.yaml}  socket: cairn.sock\ndpdk: {{hugepages: off}}\n")
    router = launch(["-c", folder / "cairn.yaml"], folder / "cairn.sock", under=host.under)
    assert is_served(keep(StreamPeer(f"unix://{folder}/no: #1.sock")))
    with host.entered():
        keep(UdpPeer(("127.0.0.1", 6363))).ask("/a")
        keep(EtherPeer("lan1", "02:00:00:00:00:99", "02:00:00:00:00:0a")).ask("/b")
        keep(EtherPeer("lan1", "02:00:00:00:00:99", NDN_GROUP)).ask("/c")
        with pytest.raises(ConnectionRefusedError):
            keep(StreamPeer("tcp://127.0.0.1:6363"))
    router.wait_for("drops.not_allowed", 1)
    router.wait_for("drops.unknown_face", 1)
    router.wait_for("interests_in", 2)
    assert router.faces()["lan0-ether"]["interests_in"] == 1


def test_interfaces_beyond_the_limit_on_ports_are_named(imported, namespace):
    namespace.ip(*(f"link add a{i} up type veth peer name b{i}" for i in range(17)),
                 "link add x,y up type veth peer name z")
    result = imported("face_system { ether { mcast no } }", namespace.under)
    assert len(result.config["ports"]) == 16 and "faces" not in result.config
    assert "interface a16 is left out" in result.log and "interface x,y is left out" in result.log


@pytest.mark.parametrize("local, kinds", [
    ("whitelist { subnet 127.0.0.0/8 subnet ::1/128 }", []),
    ("whitelist { subnet 127.0.0.0/8 }", ["more_open"]),
    ("whitelist { subnet 127.0.0.1/32 subnet ::1/128 }", ["more_open"]),
    ("whitelist { subnet 0.0.0.0/0 subnet ::1/128 }", ["changed"]),
    ("blacklist { subnet 127.0.0.9/32 }", ["changed", "more_open"]),
    ("whitelist { }", ["more_open", "more_open"]),
])
def test_other_local_tcp_clients_than_loopback_are_noted(imported, local, kinds):
    notes = imported(f"face_system {{ tcp {{ local {{ {local} }} }} }}").notes
    assert notes == [(1, "face_system.tcp.local", kind) for kind in kinds]


def authorize(certfile, *privileges):
    return f"authorize {{ certfile {certfile} privileges {{ {' { } '.join(privileges)} }} }}"


@pytest.mark.parametrize("authorizations, rib, level, kinds", [
    (authorize("any", "faces", "fib") + authorize("any", "cs", "strategy-choice"), OPEN_RIB,
     "full", []),
    (authorize("any", "faces"), OPEN_RIB, "own-routes", ["changed"]),
    (authorize("any", "fib", "cs", "strategy-choice") + authorize("admin.ndncert", "faces"),
     OPEN_RIB, "own-routes", ["changed", "more_open", "omitted"]),
    (None, OPEN_RIB, "own-routes", ["changed", "more_open"]),
    (authorize("any", "faces", "fib", "cs", "strategy-choice"), "", "off", ["changed"]),
    (authorize("any", "faces", "fib", "cs", "strategy-choice"),
     "rib { localhost_security { trust-anchor { type file file-name a } } }", "off", ["changed"]),
])
def test_management_is_as_open_as_it_was_to_unsigned_commands(imported, authorizations, rib, level,
                                                              kinds):
    result = imported((f"authorizations {{ {authorizations} }}\n" if authorizations else "") + rib)
    assert result.config["management"] == {"nfd": level}
    assert [row["kind"] for row in result.rows] == kinds


def test_remote_registration_keeps_its_anchors_and_warns_of_its_rules(imported, folder):
    (folder / "keys").mkdir()
    for name in ("root.ndncert", "keys/a"):
        (folder / name).write_bytes(Identity(folder, "/lab").path.read_bytes())
    (folder / "keys/b").write_text("no certificate")
    result = imported(f"""rib {{ readvertise_nlsr yes
        localhop_security {{ rule {{ id commands for interest }}
            Trust-Anchor {{ type FILE file-name root.ndncert refresh 1h }}
            trust-anchor {{ type dir dir keys }}
            trust-anchor {{ type file file-name absent }}
            trust-anchor {{ type base64 base64-string AAAA }} }}
        prefix_announcement_validation {{ {ANY}
            rule {{ id unused for data }} }}
        localhost_security {{ {ANY} }} }}""")
    assert result.config["registration"] == {
        "nlsr": True, "announcements": [{"prefix": "/"}],
        "accept": [{"prefix": "/", "anchor": f"{folder}/{name}"}
                   for name in ("root.ndncert", "keys/a")]}
    assert [(line, kind) for line, _, kind in result.notes] == [
        (2, "more_open"), (3, "more_open"), (4, "changed"), (4, "omitted"), (5, "omitted"),
        (6, "omitted"), (8, "omitted")]


def test_a_validator_that_accepted_nothing_gets_no_row(imported, folder):
    (folder / "root.ndncert").write_bytes(Identity(folder, "/lab").path.read_bytes())
    result = imported(f"""rib {{ localhop_security {{ rule {{ id certificates for data }}
        trust-anchor {{ type file file-name root.ndncert }} }} localhost_security {{ {ANY} }} }}""")
    assert "registration" not in result.config
    assert result.notes == [(1, "rib.localhop_security", "omitted")]


def test_a_gateway_without_local_management_is_left_out(imported):
    result = imported(f"rib {{ readvertise_nlsr yes\n localhop_security {{ {ANY} }} }}")
    assert "registration" not in result.config
    assert [(line, kind) for line, _, kind in result.notes] == [(1, "omitted"), (2, "omitted")]


def test_self_learning_without_an_anchor_is_said_to_be_more_open(imported):
    result = imported("tables { strategy_choice { /a /localhost/nfd/strategy/self-learning } }")
    assert "believes any neighbour's announcements" in result.log


def test_propagation_is_left_to_the_user_with_its_values(imported):
    result = imported("rib { auto_prefix_propagate { cost 7\n timeout 100 } }")
    assert "registration" not in result.config and [note[0] for note in result.notes] == [1, 2]
    assert "`propagate_cost: 7` and `propagate_refresh: 25s`" in result.log


@pytest.mark.parametrize("text, message", [
    ("; nothing", "nfd.conf has no settings"),
    ("tables {\nlog { }", "nfd.conf:1: section 'tables' has no closing }"),
    ("tables{\n}", "nfd.conf:2: this } closes no section"),
    ("{ }", "nfd.conf:1: this { needs a section's name"),
    ('log { a "b }', "nfd.conf:1: the string has no closing quote"),
    ("log { a C:\\x }", "nfd.conf:1: a backslash needs one of"),
    ('log { a "b" \\\n c }', "nfd.conf:2: the line above ends in a backslash"),
    ('log { a "b" \\ "c" }', "nfd.conf:1: a backslash that continues a string must end its line"),
    ('"lo" \\\n"g"', "nfd.conf:1: a backslash can continue a value, but not a key"),
    ('log "b" \\', "nfd.conf:1: the file ends within a continued string"),
    ("# a comment", "nfd.conf:1: only #include may start with #; a comment starts with ;"),
    ('\n#include "absent"', "nfd.conf:2: cannot include absent: No such file"),
    ('#include "."', "nfd.conf:1: cannot include .: it is not a plain file"),
    ('#include "nfd.conf"', "nfd.conf:1: there are more than 64 #include lines"),
    ("a { " * 33, "nfd.conf:1: sections are nested more than 32 deep"),
    ("a\n" * 20001, "nfd.conf:20001: there are more than 20,000 settings"),
    ((";" * 1023 + "\n") * 1025, "nfd.conf:1025: the configuration is larger than 1"),
    ("tabels { }", "nfd.conf:1: tabels: unknown key 'tabels'; did you mean 'tables'?"),
    ("log { }\nlog { }", "nfd.conf:2: log: it is at nfd.conf:1 already"),
    ("face_system { tcp\n tcp }", "nfd.conf:2: face_system.tcp: it is at nfd.conf:1 already"),
    ("face_system { udp { Listen no } }", "udp.Listen: NFD spells this key 'listen'"),
    ("face_system { udp { listen false } }", "udp.listen: 'false' is neither yes nor no"),
    ("face_system { udp { port 65536 } }", "port: '65536' is not a whole number from 0 to 65,535"),
    ("face_system { udp { mcast_group ff02::1 } }", "'ff02::1' is not an IPv4 multicast group"),
    ("face_system { udp { blacklist { subnet 10.0.0.0 } } }", "'10.0.0.0' is not a subnet such"),
    ("face_system { ether { mcast_group 02:00:00:00:00:01 } }", "is not a multicast address"),
    ("face_system { tcp { enable_v4 no enable_v6 no } }", "tcp: both IP versions are off"),
    ("tables { cs_max_packets -1 }", "cs_max_packets: '-1' is not a whole number"),
    ("tables { cs_policy lur }", "cs_policy: unknown policy 'lur'"),
    ("tables { strategy_choice { /a } }", "strategy_choice./a: it needs a strategy"),
    (f"tables {{ strategy_choice {{ /a {STRATEGY}multicast/a~1 }} }}", "a version must follow"),
    (f"tables {{ strategy_choice {{ /a {STRATEGY}multicast\n /%61 /b }} }}",
     "nfd.conf:2: tables.strategy_choice./%61: the prefix has a strategy already"),
    ("authorizations { authorize { certfile any } }", "it needs both certfile and privileges"),
    ("rib { localhost_security { trust-anchor { type any } }"
     " localhop_security { trust-anchor { type file } } }", "file-name must follow its type"),
    ("rib { localhop_security\n auto_prefix_propagate }", "NFD refuses it together with"),
], ids=lambda value: value[:30])
def test_a_mistake_is_named_with_its_line(folder, text, message):
    said = refusal(folder, text)
    assert said.startswith("nfd.conf") and message in said

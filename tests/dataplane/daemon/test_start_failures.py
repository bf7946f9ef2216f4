"""What stops a router is named, with the way to mend it. PCI cases are in dpdk/test_device.c."""
import json
import os

import pytest

from support.programs import BUILD, run

PORT = {"name": "p0", "device": "net_af_packet0,iface=r0"}


@pytest.fixture
def refusal(folder):
    def refuse(runner=run, status=1, options={}, **sections):
        home = folder / "open"
        home.mkdir(exist_ok=True)
        home.chmod(0o777)
        config = {"listen": [], "management": {"socket": "r.sock"}, **sections}
        (home / "r.yaml").write_text(json.dumps(config))
        done = runner("cairnd", "-c", home / "r.yaml", status=status, **options)
        assert os.listdir(home) == ["r.yaml"] and done.stdout == ""
        return done.stderr

    return refuse


def test_memory_that_the_host_lacks(refusal):
    many = [{"name": f"p{i}", "device": f"net_null{i}", "mtu": 9000} for i in range(16)]
    assert "mbufs: memory: the packet buffers" in refusal(dpdk={"mbufs": 10**8}, ports=many)
    assert "capacity: memory: a full cache" in refusal(router={"workers": 64},
                                                       cache={"capacity": "3000GiB"})


def test_memory_past_the_process_limit(refusal):
    if b"__asan_init" in (BUILD / "cairnd").read_bytes():
        pytest.skip("AddressSanitizer cannot run under a limit on address space")
    text = refusal(dpdk={"hugepages": "off", "mbufs": 200000},
                   options={"under": ["prlimit", f"--as={500 << 20}"]})
    assert "memory:" in text and "ulimit -v" in text


def test_too_few_buffers_for_a_device_with_rings(refusal):
    assert "mbufs: port p0 needs at least" in refusal(
        status=2, dpdk={"mbufs": 1024}, ports=[{"name": "p0", "device": "net_memif0"}])


def test_a_missing_driver(refusal):
    text = refusal(ports=[{"name": "p0", "device": "net_absent0"}])
    assert "port p0: driver: DPDK cannot open net_absent0" in text and "librte-net" in text


def test_a_missing_pci_device(refusal):
    assert "dpdk-devbind.py" in refusal(ports=[{"name": "p0", "device": "fffe:fe:1e.7"}])


def test_arguments_that_dpdk_refuses(refusal):
    assert "DPDK refused the EAL arguments" in refusal(status=2, dpdk={"eal_args": ["--absent"]})


def test_a_core_that_the_host_lacks(refusal):
    assert "cores: core 1023 is not one" in refusal(status=2, router={"cores": [1023]})


def test_a_state_folder_that_is_a_file(refusal):
    assert "state_dir: cannot use /bin/sh" in refusal(router={"state_dir": "/bin/sh"})


def test_an_address_that_is_taken(refusal, udp):
    assert "shows by whom" in refusal(listen=[udp().uri])


@pytest.mark.parametrize("interface, mtu, port, words", [
    ("other", 1500, {}, "device: there is no interface r0; `ip link`"),
    ("r0", 1500, {"mtu": 9000}, "MTU: r0 has 1500, not 9000. Raise it with `sudo ip link set r0"),
    ("r0", 100, {}, "MTU: r0 has 100, not 256"),
])
def test_an_interface_that_does_not_fit(refusal, namespace, interface, mtu, port, words):
    namespace.ip(f"link add {interface} mtu {mtu} type veth peer name s0")
    assert words in refusal(options={"under": namespace.under}, ports=[{**PORT, **port}])


@pytest.mark.parametrize("lacking", ["net_raw", "net_admin", "ipc_lock"])
def test_each_missing_permission_for_an_interface(refusal, namespace, nobody, lacking):
    namespace.cable("r0", "s0")
    options = {"under": [*namespace.under, "prlimit", "--memlock=65536"],
               "capabilities": {"net_raw", "net_admin", "ipc_lock"} - {lacking}}
    text = refusal(nobody.run, options=options, ports=[PORT])
    assert "port p0: permissions:" in text
    assert f"setcap cap_net_raw,cap_net_admin,cap_ipc_lock+ep {nobody.build}/cairnd" in text


def test_under_systemd_a_missing_permission_and_nothing_else_points_to_the_unit(
        refusal, namespace, nobody, folder):
    namespace.cable("r0", "s0")
    under = [*namespace.under, "env", f"NOTIFY_SOCKET={folder}/absent"]
    advice = "Under systemd it is the unit that must allow it"
    assert advice in refusal(nobody.run, options={"under": under}, ports=[PORT])
    assert advice not in refusal(options={"under": under},
                                 router={"state_dir": "/bin/sh/permissions: none"})


def test_the_advised_permissions_are_enough(namespace, nobody, launch):
    namespace.cable("r0", "s0")
    (nobody.home / "r.yaml").write_text(json.dumps({"ports": [PORT]}))
    router = launch(["-c", nobody.home / "r.yaml"], nobody.socket, program=nobody.build / "cairnd",
                    under=[*namespace.under, *nobody.under("net_raw", "net_admin", "ipc_lock")])
    assert router.status("ports.0.up")


def test_ports_on_interfaces_need_locked_memory_for_one_ring(namespace, nobody, launch):
    ports = [{"name": f"p{i}", "device": f"net_af_packet{i},iface=r{i},framecnt=256"}
             for i in range(2)]
    for i in range(2):
        namespace.cable(f"r{i}", f"s{i}")
    (nobody.home / "r.yaml").write_text(json.dumps({"ports": ports}))
    router = launch(["-c", nobody.home / "r.yaml"], nobody.socket, program=nobody.build / "cairnd",
                    under=[*namespace.under, "prlimit", f"--memlock={2 * 256 * 2048}",
                           *nobody.under("net_raw", "net_admin")])
    assert router.status("ports.1.up")

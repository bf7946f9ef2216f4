"""`cairn doctor`, the generator, the no-drop search and an ordinary user, on every model."""
import json

import pytest

from support.guest import MODELS, USER
from support.guest.guest import SLOW
from support.guest.rig import VLAN, Rig, Setup

each_model = pytest.mark.parametrize("model", MODELS)


@pytest.fixture
def forwarder(shared, start):
    """Starts a router on the host, on the cables of a model's ports. Returns it, and the flags of a
    tester on those ports."""
    def start_forwarder(model, mtu=1500, vlan=None):
        down, up = ports = shared.ports_of(model)
        shared.namespace.ip(*(f"link set {port.tap} mtu {mtu}" for port in ports))
        router = start(under=shared.namespace.under,
                       ports=[{"name": port.tap,
                               "device": f"net_af_packet{number},iface={port.tap}"}
                              for number, port in enumerate(ports)],
                       faces=[{"name": "down", "port": down.tap, "remote": f"ether://{down.mac}",
                               "vlan": vlan},
                              {"name": "up", "port": up.tap, "remote": f"ether://{up.mac}"}],
                       routes=[{"prefix": "/cairn/gen", "face": "up"}])
        return router, (f"--port {down.address} --producer-port {up.address} --mtu {mtu} "
                        f"--remote ether://{router.status('ports.0.mac')} --lifetime {SLOW:.0f}s"
                        + f" --vlan {vlan}" * bool(vlan))

    return start_forwarder


@each_model
def test_the_generator_gets_every_byte_back(shared, forwarder, model):
    router, flags = forwarder(model, mtu=9000, vlan=VLAN)
    result = shared.json(f"cairn gen both {flags} --workload cycle --objects 300 --count 1200 "
                         "--window 16 --payload 8000")
    consumer = result["consumer"]
    assert (consumer["answered"], consumer["lost"], consumer["wrong"]) == (1200, 0, 0)
    assert router.status("cache.hits") >= 900


@each_model
def test_the_no_drop_search_runs_and_loses_nothing(shared, forwarder, model):
    _, flags = forwarder(model)
    search = shared.run(f"cairn bench ndr {flags} --objects 50 --min-rate 100 --max-rate 200 "
                        "--resolution 50 --trial 500ms --confirm 0 --json", status=None)
    rows = json.loads(search.stdout)["results"]
    assert [row["traffic"] for row in rows] == ["hit", "miss"]
    for row in rows:
        # On a busy host the guest may not keep even this pace.
        assert row["limit"] in ("max_rate", "generator")
        assert row["trials"] and all(trial["sent"] and not trial["lost"] for trial in row["trials"])
    assert ("does not count the frames that it misses" in search.stderr) == (model == "virtio")


@each_model
def test_an_ordinary_user_passes_the_doctor_and_forwards(shared, keep, cleanup, model):
    ports = shared.ports_of(model)
    groups = " ".join(f"/dev/vfio/$(basename $(readlink /sys/bus/pci/devices/{port.address}"
                      "/iommu_group))" for port in ports)
    shared.run(f"chown {USER} {groups}; prlimit --pid 1 --memlock=unlimited")
    cleanup.callback(shared.run, f"chown root {groups}; prlimit --pid 1 --memlock=8388608")
    rig = keep(Rig(shared, ports, Setup(model, mtu=9000, ip=False), user=USER))
    rig.check(size=8000)
    rig.router.stop()
    shared.run(f"cairn doctor -c /home/{USER}/cairn.yaml", USER)


def test_queues_that_a_nic_cannot_give_are_warned_of(shared, keep):
    setup = Setup("vmxnet3", workers=3, ip=False)
    rig = keep(Rig(shared, shared.ports_of(setup.model), setup, {"queues": 3}))
    assert "port p0: queues: its device gives 2, not 3" in rig.router.log


def test_pause_frames_stay_on_where_that_is_asked_for(shared, keep):
    rig = keep(Rig(shared, shared.ports_of("igb"), Setup("igb", ip=False), {"pause_frames": True}))
    assert [port["pause_frames"] for port in rig.router.status("ports")] == [True, True]

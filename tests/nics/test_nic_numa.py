"""A NIC, its cores and its hugepages on the second of two NUMA nodes."""
from support.guest import MODELS, Card, Guest
from support.guest.rig import Rig, Setup


def test_each_model_forwards_with_everything_on_the_second_node(keep):
    guest = keep(Guest([Card(model, node=1) for model in MODELS], nodes=2))
    guest.reserve_hugepages(384, node=1)
    guest.bind(*guest.ports)
    for port in guest.ports:
        rig = keep(Rig(guest, [port], Setup(port.model, ip=False), router={"cores": [2, 3]}))
        assert rig.router.status("ports.0.numa_node") == 1
        rig.check(size=3000)
        rig.close()
        guest.run("cairn doctor -c /root/cairn.yaml")

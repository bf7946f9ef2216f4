"""A remote that floods a UDP listener overflows a queue of its own."""
import itertools

import pytest

from support import ndn
from support.programs import wait_until

FLOOD = 14000  # more than a socket holds


@pytest.mark.parametrize("listen, host", [("0.0.0.0", "127.0.0.9"), ("[::1]", "::1")])
def test_others_are_heard_during_a_flood_and_all_is_counted(namespace, start, udp, listen, host):
    router = start(listen=[f"udp://{listen}:6363"], under=namespace.under)
    with namespace.entered():
        *flooders, other = (udp((host, 6363), host="::1" if ":" in host else "127.0.0.1")
                            for _ in range(3))
    interest = ndn.interest("/flood")

    def accounted():
        status = router.status()
        return status["interests_in"] + status["drops"]["receive_queue_full"]

    sent = 0
    for flooder, others in itertools.product(flooders, (0, 1)):
        with router.paused():
            for _ in range(FLOOD):
                flooder.send(interest)
            if others:
                other.ask("/other")
        sent += FLOOD + others
        wait_until(lambda: accounted() == sent, "all to be taken or counted")
        if others:
            other.expect("nack", "/other")
    assert router.status("faces") == 3 and router.status("drops.receive_queue_full") > 0
    with namespace.entered(), pytest.raises(OSError):
        udp(host="::1" if ":" in host else host, port=6363)

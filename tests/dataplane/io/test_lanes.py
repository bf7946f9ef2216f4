"""A remote that floods a UDP listener overflows a queue of its own."""
import pytest

from support import ndn
from support.programs import wait_until

FLOOD = 14000  # more than a socket holds


@pytest.mark.parametrize("listen, host", [("127.0.0.1", "127.0.0.1"), ("0.0.0.0", "127.0.0.9"),
                                          ("[::]", "::1")])
def test_others_are_heard_during_a_flood_and_all_is_counted(namespace, start, udp, listen, host):
    router = start(listen=[f"udp://{listen}:6363"], under=namespace.under)
    with namespace.entered():
        flooder, other = (udp((host, 6363), host="::1" if ":" in host else "127.0.0.1")
                          for _ in range(2))
    interest = ndn.interest("/flood")

    def accounted():
        status = router.status()
        return status["interests_in"] + status["drops"]["receive_queue_full"]

    for turn in (1, 2):
        with router.paused():
            for _ in range(FLOOD):
                flooder.send(interest)
            if turn == 2:
                other.ask("/other")
        wait_until(lambda: accounted() == turn * FLOOD + turn - 1, "all to be taken or counted")
    other.expect("nack", "/other")
    assert router.status("faces") == 2 and router.status("drops.receive_queue_full") > 0
    with namespace.entered(), pytest.raises(OSError):
        udp(host="::1" if ":" in host else host, port=6363)

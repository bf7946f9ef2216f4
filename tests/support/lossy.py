"""A UDP link that loses frames by rule, so that what a test sees does not depend on chance."""
import collections
import contextlib
import select
import socket
import threading

from support import ndn


class LossyRelay:
    """Joins two forwarders at these (host, port)s; each sends to the one of `uris` in its place.
    Each way it loses the first copy of every `period`th frame, and every `period`th idle packet."""

    def __init__(self, *forwarders, period=7):
        self.period, self.largest, self.ending = period, 0, False
        self.ends = [socket.socket(type=socket.SOCK_DGRAM) for _ in forwarders]
        for end, forwarder in zip(self.ends, forwarders):
            end.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
            end.bind(("127.0.0.1", 0))
            end.connect(forwarder)
        self.uris = ["udp4://%s:%d" % end.getsockname() for end in self.ends]
        self.seen, self.counts = set(), collections.Counter()
        self.thread = threading.Thread(target=self.run)
        self.thread.start()

    def close(self):
        self.ending = True
        self.thread.join()
        for end in self.ends:
            end.close()

    def loses(self, way, frame):
        (kind, value), = ndn.elements(frame)
        fields = dict(ndn.elements(value)) if kind == ndn.LP_PACKET else {}
        if ndn.TX_SEQUENCE in fields:
            if (way, fields[ndn.SEQUENCE]) in self.seen:
                return False
            self.seen.add((way, fields[ndn.SEQUENCE]))
        stream = way, ndn.FRAGMENT in fields
        self.counts[stream] += 1
        return self.counts[stream] % self.period == 0

    def run(self):
        while not self.ending:
            for end in select.select(self.ends, [], [], 0.05)[0]:
                way = self.ends.index(end)
                with contextlib.suppress(ConnectionRefusedError):
                    frame = end.recv(65536)
                    self.largest = max(self.largest, len(frame))
                    if not self.loses(way, frame):
                        self.ends[1 - way].send(frame)

"""A memif client that shares no code with the router."""
import fcntl
import mmap
import os
import select
import socket
import struct

from support.peers import Peer
from support.programs import PATIENCE

ACK, HELLO, INIT, ADD_REGION, ADD_RING, CONNECT, CONNECTED, DISCONNECT = range(1, 9)
OUT, IN = 0, 1
HEAD, TAIL, FIRST_SLOT, COOKIE, CHAINED = 6, 64, 128, 0x3E31F20, 1
SLOT = struct.Struct("=HHIII")  # flags, region, size, offset, unused


class Refused(Exception):
    pass


class MemifPeer(Peer):
    """Its rings have 2**order slots of `room` bytes, and it waits for events. It offers the
    descriptor `region`, if given, in place of its memory."""

    def __init__(self, path, *, order=6, room=2048, region=None):
        super().__init__(socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET))
        self.slots, self.room, self.written, self.read = 1 << order, room, 0, 0
        self.rings = [way * (FIRST_SLOT + self.slots * SLOT.size) for way in (OUT, IN, 2)]
        size = self.rings[2] + 2 * self.slots * room
        self.fds = [os.eventfd(0), os.eventfd(0), os.memfd_create("test", os.MFD_ALLOW_SEALING)]
        os.ftruncate(self.fds[2], size)
        fcntl.fcntl(self.fds[2], fcntl.F_ADD_SEALS, fcntl.F_SEAL_SHRINK)
        self.memory = mmap.mmap(self.fds[2], size)
        for way in (OUT, IN):
            struct.pack_into("=IHH", self.memory, self.rings[way], COOKIE, 0, way * self.slots)
        for slot in range(self.slots):
            self._describe(IN, slot, room)
        try:
            self.socket.connect(str(path))
            self._await(HELLO)
            self._say(ACK, "HIB", INIT, 0x200, 7, 0)
            self._say(ACK, "HQ", ADD_REGION, 0, size, fd=region or self.fds[2])
            for way in (OUT, IN):
                self._say(ACK, "HHHIB", ADD_RING, way == OUT, 0, 0, self.rings[way], order,
                          fd=self.fds[way])
            self._say(CONNECTED, "", CONNECT)
        except BaseException:
            self.close()
            raise

    def close(self):
        super().close()
        while self.fds:
            os.close(self.fds.pop())

    def _say(self, answer, layout, *fields, fd=None):
        message = struct.pack("=H" + layout, *fields).ljust(128, b"\0")
        socket.send_fds(self.socket, [message], [fd] if fd else [])
        self._await(answer)

    def _await(self, kind):
        message = self.socket.recv(128)
        if message[0] == DISCONNECT:
            raise Refused(message[6:].rstrip(b"\0").decode())
        assert message[0] == kind

    def _place(self, way, slot):
        return self.rings[way] + FIRST_SLOT + slot % self.slots * SLOT.size

    def _describe(self, way, slot, size, flags=0, offset=None):
        own = self.rings[2] + (way * self.slots + slot % self.slots) * self.room
        SLOT.pack_into(self.memory, self._place(way, slot), flags, 0, size, offset or own, 0)
        return own

    def _set_head(self, way, count):
        # In one store, which pack_into would not be.
        with memoryview(self.memory) as view, view.cast("H") as words:
            words[(self.rings[way] + HEAD) // 2] = count % 65536

    def send(self, frame, offset=None):
        """With `offset`, its slots claim to lie there."""
        for at in range(0, len(frame), self.room):
            piece = frame[at : at + self.room]
            own = self._describe(OUT, self.written, len(piece),
                                 CHAINED * (at + self.room < len(frame)), offset)
            self.memory[own : own + len(piece)] = piece
            self.written += 1
        self._set_head(OUT, self.written)
        os.eventfd_write(self.fds[OUT], 1)

    def has_mail(self):
        return struct.unpack_from("=H", self.memory, self.rings[IN] + TAIL)[0] != self.read % 65536

    def receive_frame(self):
        while not self.has_mail():
            assert select.select([self.fds[IN]], [], [], PATIENCE)[0], "nothing came"
            os.eventfd_read(self.fds[IN])
        flags, _, size, offset, _ = SLOT.unpack_from(self.memory, self._place(IN, self.read))
        assert not flags and size <= self.room
        frame = self.memory[offset : offset + size]
        self._describe(IN, self.read, self.room)
        self.read += 1
        self._set_head(IN, self.read + self.slots)
        return frame

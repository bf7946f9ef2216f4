"""A WebSocket client (RFC 6455) that can also break the rules. It shares no code with wslay."""
import base64
import hashlib
import socket

from support.peers import StreamPeer

CONTINUATION, TEXT, BINARY, CLOSE, PING, PONG = 0, 1, 2, 8, 9, 10
KEY, MASK = base64.b64encode(bytes(range(16))).decode(), b"\x01\x80\x37\xff"
PROOF = base64.b64encode(
    hashlib.sha1(f"{KEY}258EAFA5-E914-47DA-95CA-C5AB0DC85B11".encode()).digest()).decode()


def request(line="GET /ws/ HTTP/1.1", **changes):
    """A header that is changed to None is left out."""
    headers = {"Host": "router", "Upgrade": "websocket", "Connection": "keep-alive, Upgrade",
               "Sec_WebSocket_Key": KEY, "Sec_WebSocket_Version": 13, **changes}
    lines = [f"{name.replace('_', '-')}: {value}" for name, value in headers.items()
             if value is not None]
    return "\r\n".join([line, *lines, "", ""]).encode()


def frame(opcode, payload=b"", *, final=True):
    size = len(payload)
    length = bytes([0x80 | size]) if size < 126 else b"\xfe" + size.to_bytes(2, "big")
    masked = int.from_bytes(payload, "big") ^ int.from_bytes((MASK * size)[:size], "big")
    return bytes([0x80 * final | opcode]) + length + MASK + masked.to_bytes(size, "big")


class WebSocketPeer(StreamPeer):
    """A connection to a (host, port), on which nothing has been said yet."""

    def __init__(self, address, source=None):
        super().__init__(sock=socket.create_connection(address, source_address=source))

    def exchange(self, wire):
        """Sends a request, and returns the status of the response."""
        self.socket.sendall(wire)
        head = b""
        while not head.endswith(b"\r\n\r\n"):
            head += self.read(1)
        status = int(head.split()[1])
        assert (status == 101) == (f"\r\nSec-WebSocket-Accept: {PROOF}\r\n" in head.decode())
        return status

    def open(self, **headers):
        assert self.exchange(request(**headers)) == 101
        return self

    def send(self, wire):
        self.socket.sendall(frame(BINARY, wire))

    def next_frame(self):
        """Its opcode and payload."""
        first, size = self.read(2)
        assert first & 0xF0 == 0x80 and size < 127
        if size == 126:
            size = int.from_bytes(self.read(2), "big")
            assert size >= 126
        return first & 0x0F, self.read(size)

    def receive_frame(self):
        opcode, payload = self.next_frame()
        assert opcode == BINARY
        return payload

    def expect_end(self):
        """Returns what came before the router hung up."""
        rest = b""
        try:
            while more := self.socket.recv(4096):
                rest += more
        except ConnectionResetError:
            pass
        return rest

    def close_status(self):
        """Of the close frame that must come next, and last; 0 if it has none."""
        opcode, payload = self.next_frame()
        assert (opcode, self.expect_end()) == (CLOSE, b"")
        return int.from_bytes(payload[:2], "big")

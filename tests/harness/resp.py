"""A RESP2 and RESP3 client that hides nothing: every reply keeps its type and its exact bytes."""

from __future__ import annotations

import socket
from dataclasses import dataclass
from typing import Any, Iterable, Sequence

Argument = bytes | str | int | float
Command = Sequence[Argument]

_LINES = "+-:,#_("
_BLOBS = "$=!"
_ITEMS_PER_ENTRY = {"*": 1, "~": 1, ">": 1, "%": 2}


def to_bytes(argument: Argument) -> bytes:
    return argument if isinstance(argument, bytes) else str(argument).encode()


def encode(*command: Argument) -> bytes:
    words = [to_bytes(argument) for argument in command]
    return b"*%d\r\n" % len(words) + b"".join(b"$%d\r\n%b\r\n" % (len(w), w) for w in words)


class ReplyError(Exception):
    """An error reply; str() gives its text, such as "ERR syntax error"."""


@dataclass(frozen=True)
class Reply:
    kind: str  # The type byte, such as "+" or "%".
    raw: bytes  # The whole reply as it arrived.
    text: bytes | None = None  # A scalar's content.
    items: tuple[Reply, ...] | None = None  # An aggregate's parts; a map's keys and values in turn.

    @property
    def is_error(self) -> bool:
        return self.kind in "-!"

    @property
    def value(self) -> Any:
        """The reply as plain Python. A status is str, a bulk is bytes, an error a ReplyError."""
        if self.items is not None:
            values = [item.value for item in self.items]
            return dict(zip(values[::2], values[1::2])) if self.kind == "%" else values
        if self.text is None:
            return None
        if self.is_error:
            return ReplyError(self.text.decode(errors="replace"))
        match self.kind:
            case "+":
                return self.text.decode(errors="replace")
            case ":" | "(":
                return int(self.text)
            case ",":
                return float(self.text)
            case "#":
                return self.text == b"t"
            case "=":
                return self.text[len("txt:"):]
        return self.text


class Client:
    """Speaks over any connected socket, so TLS and Unix sockets work too.

    `client("GET", "k")` gives a plain value and raises error replies; `client.reply("GET", "k")`
    gives the Reply. `send` and `read` are the two halves, for pipelines and blocking commands.
    """

    def __init__(self, connection: socket.socket) -> None:
        self.socket = connection
        self._input = connection.makefile("rb")

    @classmethod
    def connect(cls, port: int, host: str = "127.0.0.1", timeout: float = 60) -> Client:
        connection = socket.create_connection((host, port), timeout)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return cls(connection)

    def __enter__(self) -> Client:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __call__(self, *command: Argument) -> Any:
        value = self.reply(*command).value
        if isinstance(value, ReplyError):
            raise value
        return value

    def close(self) -> None:
        self._input.close()
        self.socket.close()

    def reply(self, *command: Argument) -> Reply:
        self.send(*command)
        return self.read()

    def pipeline(self, commands: Iterable[Command]) -> list[Reply]:
        return [self.read() for _ in range(self.send_all(commands))]

    def info(self, *sections: str) -> dict[str, Any]:
        """INFO's fields, with whole numbers as int and the rest as str."""
        lines = self("INFO", *sections).decode().splitlines()
        fields = (line.split(":", 1) for line in lines if ":" in line)
        return {name: int(text) if text.removeprefix("-").isdigit() else text
                for name, text in fields}

    def send(self, *command: Argument) -> None:
        self.send_bytes(encode(*command))

    def send_all(self, commands: Iterable[Command]) -> int:
        """Sends the commands in one write, and returns their number."""
        requests = [encode(*command) for command in commands]
        self.send_bytes(b"".join(requests))
        return len(requests)

    def send_bytes(self, data: bytes) -> None:
        self.socket.sendall(data)

    def read_until_closed(self) -> bytes:
        """All that the server still sends before it closes or resets the connection."""
        received = bytearray()
        try:
            while chunk := self._input.read1():
                received += chunk
        except ConnectionResetError:
            pass
        return bytes(received)

    def read(self) -> Reply:
        line = self._input.readline()
        if not line.endswith(b"\n"):
            raise ConnectionError("the server closed the connection")
        kind, head = chr(line[0]), line[1:-2]
        if not line.endswith(b"\r\n"):
            raise ValueError(f"a reply line must end in CRLF: {line!r}")
        if kind == "_" or (kind in "$*" and head == b"-1"):
            return Reply(kind, line)
        if kind in _LINES:
            return Reply(kind, line, head)
        if kind in _BLOBS:
            body = self._input.read(int(head) + 2)
            if len(body) < int(head) + 2:
                raise ConnectionError("the server closed the connection inside a reply")
            if not body.endswith(b"\r\n"):
                raise ValueError(f"a bulk string must end in CRLF: {line + body[:100]!r}")
            return Reply(kind, line + body, body[:-2])
        if kind in _ITEMS_PER_ENTRY:
            items = tuple(self.read() for _ in range(int(head) * _ITEMS_PER_ENTRY[kind]))
            return Reply(kind, line + b"".join(item.raw for item in items), items=items)
        raise ValueError(f"not a RESP reply: {line!r}")

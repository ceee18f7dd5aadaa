"""Real server processes and a raw client, for the end-to-end tests and the benchmarks."""

from .resp import Client, Reply, ReplyError, encode
from .server import Server, ServerFailed, free_port, is_sanitized, link_redis_server
from .waiting import wait_until

__all__ = [
    "Client",
    "Reply",
    "ReplyError",
    "Server",
    "ServerFailed",
    "encode",
    "free_port",
    "is_sanitized",
    "link_redis_server",
    "wait_until",
]

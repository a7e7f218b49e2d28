"""All subdomains in this process."""

from collections.abc import Mapping
from typing import Any

from seamline.coupling.messaging.engine import Engine
from seamline.coupling.messaging.server import Request, Server
from seamline.engines.host import Host


class EmbeddedEngine(Engine):
    def __init__(self, servers: Mapping[str, Server]) -> None:
        super().__init__({name: server.description for name, server in servers.items()})
        self._host = Host(servers)

    def exchange(self, requests: Mapping[str, Request]) -> Mapping[str, Any]:
        return self._host.handle(requests)

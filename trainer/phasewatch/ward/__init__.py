"""One page for every bed and machine on a broker. It only listens."""

import logging
import os
import socket
import time

from phasewatch.ward.beds import Beds
from phasewatch.ward.listener import Listener
from phasewatch_edge.bedside.alarms.table import Record
from phasewatch_edge.bedside.web.messages import Request
from phasewatch_edge.bedside.web.site import Site
from phasewatch_edge.external.broker import Broker

_log = logging.getLogger("phasewatch")


class Ward:
    def __init__(self, broker: Broker, address: str) -> None:
        self.beds, self._trouble = Beds(), ""
        self.listener = Listener(broker, self.beds)
        page = os.path.join(os.path.dirname(__file__), "ward.html")
        self.site = Site(address, page, {"/state": ("GET", self._state)}, self._warn)

    def run(self) -> None:
        """Until the listener is stopped."""
        try:
            self.listener.run()
        finally:
            self.site.close()

    def _state(self, request: Request) -> Record:
        return self.beds.state(request.number("traces", 0)) | {
            "ward": socket.gethostname(),
            "time": time.time(),
            "broker_trouble": self.listener.trouble,
        }

    def _warn(self, trouble: str | None) -> None:
        if trouble and trouble != self._trouble:
            _log.warning("--web: %s", trouble)
        self._trouble = trouble or ""

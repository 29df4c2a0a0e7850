"""A broker, the `ward` command, and a browser that notes when it first shows each VF."""

import getpass
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

DESKTOP, PHONE = (1600, 900), (390, 844)
_NOTE_VF = """() => {
    window.shownAt = {};
    new MutationObserver(() => requestAnimationFrame(() => {
        for (const tile of document.querySelectorAll(".tile.high")) {
            if (!tile.textContent.includes("Ventricular fibrillation")) continue;
            shownAt[tile.querySelector(".name").textContent] ??= Date.now() / 1000;
        }
    })).observe(document.getElementById("beds"), { subtree: true, childList: true });
}"""


class Broker:
    def __init__(self, folder: Path) -> None:
        program = shutil.which("mosquitto", path=os.environ["PATH"] + ":/usr/sbin")
        if not program:
            sys.exit("error: this benchmark needs mosquitto; install it")
        with socket.create_server(("127.0.0.1", 0)) as server:
            self.port: int = server.getsockname()[1]
        (folder / "broker.conf").write_text(
            f"listener {self.port} 127.0.0.1\nallow_anonymous true\nuser {getpass.getuser()}\n"
            f"persistence true\npersistence_location {folder}/\nlog_dest none\n"
        )
        self._command = [program, "-c", str(folder / "broker.conf")]
        self.start()

    def start(self) -> None:
        self._process = subprocess.Popen(self._command)

    def stop(self) -> None:
        self._process.terminate()
        self._process.wait()


@dataclass
class Stage:
    folder: Path
    broker: Broker
    server: int  # The process of `ward`.
    page: Page

    def await_calm(self, beds: int) -> None:
        self.page.get_by_text(f"Watching all {beds}").wait_for(timeout=120_000)

    def shown_at(self) -> dict[str, float]:
        """By bed, the Unix time at which its tile first showed fibrillation."""
        return dict(self.page.evaluate("shownAt"))

    def resize(self, size: tuple[int, int]) -> None:
        self.page.set_viewport_size({"width": size[0], "height": size[1]})


@contextmanager
def staged() -> Iterator[Stage]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker = Broker(folder)
        stack.callback(broker.stop)
        command = [
            sys.executable,
            "-m",
            "phasewatch",
            "ward",
            f"127.0.0.1:{broker.port}",
            "--web=0",
        ]
        server = stack.enter_context(subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
        stack.callback(server.kill)
        url = next(
            found[0] for line in server.stderr or () if (found := re.search(r"http\S+", line))
        )
        chromium = stack.enter_context(sync_playwright()).chromium
        offline = ["--disable-gpu", "--disable-background-networking"]
        page = chromium.launch(executable_path=shutil.which("chromium"), args=offline).new_page()
        stage = Stage(folder, broker, server.pid, page)
        stage.resize(DESKTOP)
        page.goto(url)
        page.click("#headline")
        page.evaluate(_NOTE_VF)
        yield stage

"""A virtual machine with a sound card, a board at its second port, and no network but ssh."""

import socket
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path

import numpy as np

from benchmarks.service.image import DONE, READY
from phasewatch_sim.encoding import Floats
from phasewatch_sim.firmware import FIRMWARES, Playback
from phasewatch_sim.patient import ECG, synthetic_ecg

PORT = "/dev/ttyS1"
_RATE, _LOOP_SECONDS = 250, 120
_LONGEST_COMMAND_SECONDS, _KVM_BOOT_SECONDS = 400, 45


class Board:
    """An Olimex shield on a patient. Like a real wire, it loses what nobody reads."""

    def __init__(self) -> None:
        self.is_fibrillating = False
        self.onsets: list[Floats] = []  # The first second of each fibrillation.
        self.wire: socket.socket | None = None
        threading.Thread(target=self._play, daemon=True).start()

    def _seconds(self) -> Iterator[Floats]:
        rhythms = [synthetic_ecg(seconds=_LOOP_SECONDS, fibrillation_at=at) for at in (None, 0)]
        is_vf = False
        for second in count():
            was_vf, is_vf = is_vf, self.is_fibrillating
            values = np.reshape(rhythms[is_vf], (-1, _RATE, 1))[second % _LOOP_SECONDS]
            self.onsets += [values[:, 0]] * (is_vf and not was_vf)
            yield values

    def _play(self) -> None:
        began = time.monotonic()
        for packet in FIRMWARES["olimex"](Playback(_RATE, (ECG,), self._seconds)).packets():
            time.sleep(max(began + packet.due - time.monotonic(), 0))
            with suppress(OSError):
                if self.wire:
                    self.wire.send(packet.data, socket.MSG_DONTWAIT)


class Machine:
    def __init__(self, root: Path, disk: Path, board: Board) -> None:
        self._root, self._disk, self._board = root, disk, board
        self._has_kvm = Path("/dev/kvm").exists()
        self.sound = disk.with_name("sound.wav")
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.ssh_port: int = probe.getsockname()[1]

    def power_on(self) -> None:
        (shell, shell_end), (wire, wire_end) = socket.socketpair(), socket.socketpair()
        wire.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 8192)
        kernel, initrd = (max((self._root / "boot").glob(one)) for one in ("vmlinuz*", "initrd*"))
        options = [
            ("-m", "512"),
            ("-accel", "kvm" if self._has_kvm else "tcg"),
            ("-display", "none"),
            ("-nic", f"user,model=virtio,restrict=on,hostfwd=tcp:127.0.0.1:{self.ssh_port}-:22"),
            ("-kernel", kernel),
            ("-initrd", initrd),
            ("-append", "root=/dev/vda rw net.ifnames=0 console=ttyS0 quiet"),
            ("-drive", f"file={self._disk},format=raw,if=virtio"),
            ("-audiodev", f"wav,id=speaker,path={self.sound}"),
            ("-device", "intel-hda"),
            ("-device", "hda-output,audiodev=speaker"),
            ("-serial", f"file:{self._disk.with_name('console.txt')}"),
            ("-chardev", f"socket,id=board,fd={wire_end.fileno()}"),
            ("-serial", "chardev:board"),
            ("-chardev", f"socket,id=shell,fd={shell_end.fileno()}"),
            ("-serial", "chardev:shell"),
        ]
        with shell_end, wire_end:
            self._qemu = subprocess.Popen(
                [
                    "qemu-system-x86_64",
                    "-nodefaults",
                    *(str(word) for two in options for word in two),
                ],
                pass_fds=(shell_end.fileno(), wire_end.fileno()),
            )
        shell.settimeout(_KVM_BOOT_SECONDS if self._has_kvm else _LONGEST_COMMAND_SECONDS)
        self._shell, self._board.wire = shell.makefile("rw", errors="replace"), wire
        try:
            self._read_until(READY)
        except (TimeoutError, EOFError):
            if not self._has_kvm:
                raise
            print("KVM boots nothing here, as within some virtual machines; emulating.", flush=True)
            self.cut_power()
            self._has_kvm = False
            self.power_on()
        shell.settimeout(_LONGEST_COMMAND_SECONDS)

    def cut_power(self) -> None:
        self._qemu.kill()
        self._qemu.wait()

    def reboot(self) -> None:
        print("systemctl reboot", file=self._shell, flush=True)
        self._read_until(READY)

    def run(self, command: str) -> tuple[int, str]:
        """As root. Gives its status, and what it printed."""
        print(command, file=self._shell, flush=True)
        output, _, status = self._read_until(DONE).rpartition(DONE)
        return int(status), output.strip()

    def _read_until(self, word: str) -> str:
        text = ""
        for line in self._shell:
            text += line
            if word in line:
                return text
        raise EOFError("the virtual machine has stopped")

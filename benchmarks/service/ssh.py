"""OpenSSH's client with a throwaway key, and a way to cut its connection at a chosen step.

Run as a program, this file stands in front of the real `ssh`, and kills it at the step in $CUT.
"""

import os
import shlex
import shutil
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

HOST = "bed"
# After so many bytes to the bed, or once the bed has said this.
STEPS: dict[str, int | bytes] = {
    "login": 100,
    "sudo": b'"again"',
    "facts": b'"facts"',
    "fetch": b'"signal/',
    "copy": 200_000,
    "first word of the work": b'"line"',
    "restart": b"Starting the service",
    "report": b"The bed now",
}


def write_client(folder: Path, port: int) -> str:
    """With `folder` first on the PATH, `ssh bed` logs in to that port. Gives the public key."""
    folder.mkdir()
    subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / "id"], check=True)
    (folder / "config").write_text(
        f"Host {HOST}\nHostName 127.0.0.1\nPort {port}\nUser pi\nIdentityFile {folder}/id\n"
        f"UserKnownHostsFile {folder}/known\nStrictHostKeyChecking accept-new\nLogLevel error\n"
        "IdentitiesOnly yes\nIdentityAgent none\nBatchMode yes\n"
    )
    real = shlex.join([shutil.which("ssh") or "ssh", "-F", str(folder / "config")])
    cutter = shlex.join([sys.executable, "-I", "-S", __file__])
    (folder / "ssh").write_text(
        f'#!/bin/sh\n[ "$CUT" ] && exec {cutter} {real} "$@"\nexec {real} "$@"\n'
    )
    (folder / "ssh").chmod(0o755)
    return (folder / "id.pub").read_text()


def _relay(step: int | bytes, command: list[str]) -> None:
    ssh = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    to_bed, from_bed = ssh.stdin, ssh.stdout
    assert to_bed
    assert from_bed

    def send() -> None:
        sent = 0
        with suppress(OSError), to_bed:
            while data := os.read(0, 4096):
                to_bed.write(data)
                to_bed.flush()
                sent += len(data)
                if isinstance(step, int) and sent > step:
                    ssh.kill()

    threading.Thread(target=send, daemon=True).start()
    while heard := os.read(from_bed.fileno(), 1 << 16):
        if isinstance(step, bytes) and step in heard:
            ssh.kill()
            break
        sys.stdout.buffer.write(heard)
        sys.stdout.flush()
    ssh.wait()


if __name__ == "__main__":
    _relay(STEPS[os.environ["CUT"]], sys.argv[1:])

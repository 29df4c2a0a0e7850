"""A device of its own: a real sshd, sudo and Python, in a root that exists only in memory."""

import fcntl
import json
import os
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path

from benchmarks.service.ssh import write_client
from tests.bedside import Board, logged
from tests.broker import free_port
from tests.processes import running, wait_until

PORT = "/run/board"
_BOOT = """
mount -t tmpfs -o mode=755 device "$ROOT"; cd "$ROOT"
mkdir -p usr dev proc opt home root run/sshd run/systemd/system var/lib var/log
mkdir -p etc/ssh etc/systemd/system; mkdir -m 1777 tmp
cp -a /bin /sbin /lib /lib64 . 2>/dev/null || true
cp -a /etc/pam.d /etc/security /etc/login.defs /etc/nsswitch.conf /etc/hosts etc
grep -E '^(root|sshd):' /etc/passwd > etc/passwd; grep '^root:' /etc/group > etc/group
echo 'root:*:1::::::' > etc/shadow
echo 'Defaults !fqdn, !mail_badpass
pi ALL=(ALL) NOPASSWD: ALL' > etc/sudoers
mount --bind -o ro /usr usr; mount --rbind /dev dev; mount -t proc proc proc
mount -t tmpfs -o mode=755 local usr/local; mkdir usr/local/bin; cp "$SYSTEMCTL" usr/local/bin
echo "$KEY" > etc/ssh/authorized
export PATH=/usr/sbin:/usr/bin
chroot . sh -ec 'useradd -m -s /bin/sh -p "$(openssl passwd -5 raspberry)" pi
    ssh-keygen -q -t ed25519 -N "" -f /etc/ssh/key'
exec chroot . /usr/sbin/sshd -D -e -f /dev/null -h /etc/ssh/key -o LogLevel=error \
    -o ListenAddress=127.0.0.1:$SSH_PORT -o AuthorizedKeysFile=/etc/ssh/authorized \
    -o SetEnv=PATH=/usr/local/bin:/usr/sbin:/usr/bin
"""


class Device:
    def __init__(self, root):
        self.root, self.log = root, root / "var/lib/phasewatch"
        self.board = Board(root / PORT[1:])
        os.chmod(os.readlink(self.board.path), 0o666)

    def process(self):
        return (self.root / "run/monitor.pid").read_text()

    def facts(self):
        return json.loads((self.root / "run/phasewatch/state.json").read_text())

    def model(self, which=""):
        return (self.root / f"opt/phasewatch{which}/model.msgpack").read_bytes()

    def logged(self, **wanted):
        return logged(self.log, **wanted)

    def settle(self):
        """Until whatever a connection began has ended."""
        wait_until(lambda: not any(self.root.glob("tmp/phasewatch-*")))
        with (self.root / "run/phasewatch-install.lock").open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)


@contextmanager
def device(folder):
    """`ssh bed` reaches it while `folder`/client is first on the PATH."""
    port = free_port()
    (folder / "root").mkdir()
    names = {"ROOT": folder / "root", "SYSTEMCTL": Path(__file__).with_name("systemctl")}
    names |= {"KEY": write_client(folder / "client", port), "SSH_PORT": str(port)}
    command = ["unshare", "--mount", "--pid", "--kill-child", "sh", "-ec", _BOOT]
    with running(*command, env=os.environ | names, stdin=subprocess.DEVNULL) as holder:
        wait_until(lambda: _is_open(port) or holder.poll() is not None)
        found = Device(Path(f"/proc/{holder.pid}/root{folder}/root"))
        yield found
        found.board.close()


def _is_open(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0

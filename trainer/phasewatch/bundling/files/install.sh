#!/bin/sh
# Installs this bundle as a service:  sudo sh install.sh SOURCE [options of run]
# With DESTDIR set, it only lays the files out under that folder, as for a disk image.
set -eu

fail() { echo "error: $1" >&2; exit 2; }

here=$(cd "$(dirname "$0")" && pwd)
root=${DESTDIR:-}
home=$root/opt/phasewatch
units=$root/etc/systemd/system

[ $# -ge 1 ] || fail "name the source, as in: sudo sh install.sh /dev/serial/by-id/usb-..."
if [ -z "$root" ]; then
    [ "$(id -u)" = 0 ] || fail "installing a service needs root; run it with sudo"
    command -v systemctl >/dev/null || fail "there is no systemd here; run python3 $here SOURCE"
    python3 "$here" --self-test
    python3 "$here" --check-options "$@"
    id phasewatch >/dev/null 2>&1 ||
        useradd --system --user-group --no-create-home --shell /usr/sbin/nologin phasewatch
fi

# systemd has its own quoting, and would expand % and $.
command="/usr/bin/python3 /opt/phasewatch"
for word in "$@"; do
    [ "$(printf '%s' "$word" | wc -l)" -eq 0 ] || fail "an option holds a line break"
    command="$command \"$(printf '%s' "$word" | sed 's/[\\"]/\\&/g; s/[%$]/&&/g')\""
done

umask 022
mkdir -p "$root/opt" "$units/phasewatch.service.d"
rm -rf "$home.new"
cp -R "$here" "$home.new"
chmod -R u=rwX,go=rX "$home.new"
# The service cannot write here, and would otherwise compile its modules at every start.
python3 -m compileall -q "$home.new" >/dev/null || true
rm -rf "$home.old"
[ ! -e "$home" ] || mv "$home" "$home.old"
mv "$home.new" "$home"
cp "$home/phasewatch.service" "$units/"
printf '[Service]\nExecStart=\nExecStart=%s\n' "$command" >"$units/phasewatch.service.d/source.conf"

if [ -z "$root" ]; then
    systemctl daemon-reload
    systemctl enable phasewatch
    systemctl restart phasewatch
    echo "phasewatch is running. Follow it with: journalctl -u phasewatch -f"
fi

#!/bin/sh
# Installs this bundle as a service:  sudo sh install.sh SOURCE [options of run]
# With DESTDIR set, it only lays the files out under that folder, as for a disk image.
set -eu

# With -B, root leaves nothing in a folder that is someone else's.
exec python3 -B "$(cd "$(dirname "$0")" && pwd)" install "$@"

#!/bin/sh
# Stops and removes the service, and keeps its logs:  sudo sh uninstall.sh
set -eu

exec python3 -B "$(cd "$(dirname "$0")" && pwd)" uninstall "$@"

#!/bin/sh
# Installs or upgrades catvmon from the folder that bundle.sh made. It uses no network.
# Each run makes a new environment, so a running daemon's files never change under it.
set -eu
umask 022

fail() { echo "$*" >&2; exit 2; }
here=$(cd "$(dirname "$0")" && pwd)
python=${PYTHON:-python3}
set -- "$here"/catvmon-*.whl
[ -f "$1" ] || fail "there is no wheel of catvmon in $here; make a folder with bundle.sh, and run the copy in it"
[ "$(id -u)" -eq 0 ] || fail "this writes to /opt and /etc; run it as root"
"$python" -c 'import sys, ensurepip; sys.exit(sys.version_info < (3, 11))' 2>/dev/null ||
    fail "$python must be 3.11 or later, with venv (Debian: python3-venv); set PYTHON to choose another"

mkdir -p /opt/catvmon
release=/opt/catvmon/$(basename "$1" | cut -d- -f2)-$(date -u +%Y%m%dT%H%M%SZ)
mkdir "$release"
trap 'rm -rf "$release"' EXIT
"$python" -m venv "$release"
"$release/bin/pip" --isolated install --quiet --no-index --find-links "$here" "$1" ||
    fail "nothing was changed; make the folder again with this machine's Python version and architecture"
"$release/bin/catvmon" --version
trap - EXIT

install -D -m 644 "$here/catvmon.sysusers" /etc/sysusers.d/catvmon.conf
systemd-sysusers /etc/sysusers.d/catvmon.conf
# Setgid, so that the daemon's group can read the files that root puts here.
install -d -m 2750 -g catvmon /etc/catvmon
install -d -m 700 -g root /etc/catvmon/secrets
[ -e /etc/catvmon/catvmon.env ] || install -m 640 "$here/catvmon.env" /etc/catvmon/
install -m 644 "$here/catvmon.service" /etc/systemd/system/

[ ! -e /opt/catvmon/current ] || ln -sfn "$(readlink /opt/catvmon/current)" /opt/catvmon/previous
ln -sfn "$release" /opt/catvmon/current
ln -sfn /opt/catvmon/current/bin/catvmon /usr/local/bin/catvmon
[ ! -d /run/systemd/system ] || systemctl daemon-reload

if [ -e /opt/catvmon/previous ]; then
    echo "Installed in $release. To switch to it: systemctl restart catvmon"
else
    echo "Installed in $release. Write /etc/catvmon/plant.yaml, then: systemctl enable --now catvmon"
fi

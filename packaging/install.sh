#!/bin/sh
# Installs this folder's Weir below /usr/local, with its service. Settings that are already in /etc/weir stay.
# To only try it, run bin/weir where it is.
set -eu
cd "$(dirname "$0")"
[ "$(id -u)" = 0 ] || { echo "Run this as root: sudo $0" >&2; exit 1; }

# install(1) replaces a running program, where cp fails.
find bin lib share -type f | while read -r file; do
    install -D -m "$(stat -c %a "$file")" "$file" "/usr/local/$file"
done
[ -e /etc/weir/weir.toml ] || install -D -m 640 etc/weir/weir.toml /etc/weir/weir.toml
sh ./postinst configure
command -v ffmpeg >/dev/null || echo "Weir needs ffmpeg 5.1 or later: install it with your system's packages." >&2
echo "Installed. Edit /etc/weir/weir.toml, then run: systemctl enable --now weir"

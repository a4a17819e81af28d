#!/bin/sh
# For scripts/check-install: installs a bootable Debian with ffmpeg and Pebble into the given folder, unless it is there.
set -eu
system=$1
PATH=$PATH:/usr/sbin:/sbin

for need in qemu-system-x86_64:qemu-system-x86 debootstrap:debootstrap mkfs.ext4:e2fsprogs ip:iproute2; do
    command -v "${need%:*}" >/dev/null || { echo "This check needs: apt-get install ${need#*:}" >&2; exit 1; }
done
if [ ! -d "$system" ]; then
    echo "Installing Debian into $system, once." >&2
    rm -rf "$system.part"
    debootstrap --variant=minbase --include=systemd-sysv,udev,dbus,kmod,iproute2,sudo,curl,ca-certificates,procps \
        bookworm "$system.part" >/dev/null
    DEBIAN_FRONTEND=noninteractive chroot "$system.part" \
        apt-get install -y -qq --no-install-recommends ffmpeg linux-image-cloud-amd64 pebble >/dev/null
    mv "$system.part" "$system"
fi

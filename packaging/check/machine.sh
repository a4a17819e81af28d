#!/bin/sh
# For scripts/check-install, in a network namespace of its own: boots the blank Debian in an emulator, runs operator.sh
# there, and plays from its service.
set -eu
work=$1 root=$2 system=$3
PATH=$PATH:/usr/sbin:/sbin

[ "$(readlink /proc/self/ns/net)" != "$(readlink /proc/$PPID/ns/net)" ] || { echo "Run scripts/check-install." >&2; exit 1; }
given=$system/given
rm -rf "$given"
mkdir "$given"
cp "$work"/packages/*.deb "$work/clip.mp4" "$root/docs/operating/deploy.md" "$root/packaging/check/operator.sh" "$given/"
mkfs.ext4 -q -d "$system" "$work/disk" 8G >/dev/null

ip link set lo up
: >"$work/console"
timeout 900 qemu-system-x86_64 -accel tcg -cpu max -smp 2 -m 2G -display none -no-reboot -serial "file:$work/console" \
    -drive "file=$work/disk,format=raw,if=virtio" -kernel "$system/vmlinuz" -initrd "$system/initrd.img" \
    -nic "user,model=virtio,hostfwd=tcp:127.0.0.1:8080-:8080,hostfwd=udp:127.0.0.1:8080-:8080" \
    -append 'root=/dev/vda rw console=ttyS0 quiet net.ifnames=0 systemd.run=/given/operator.sh systemd.run_success_action=none systemd.run_failure_action=poweroff' &
machine=$!
trap 'kill $machine 2>/dev/null || true' EXIT
trap 'exit 1' HUP INT TERM

while ! grep -q '^Serving' "$work/console" && kill -0 $machine 2>/dev/null; do sleep 1; done
cat "$work/console" >&2
grep -q '^Serving' "$work/console" || { echo "systemd: the last step above failed" >&2; exit 1; }
node "$root/packaging/check/plays.js" sh -c "echo http://127.0.0.1:8080; exec sleep 120"

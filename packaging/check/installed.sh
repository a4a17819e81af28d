#!/bin/sh
# For scripts/check-install, in a mount namespace of its own: installs a package, plays from it, and installs it again.
set -eu
way=$1 work=$2 root=$3

[ "$(readlink /proc/self/ns/mnt)" != "$(readlink /proc/$PPID/ns/mnt)" ] || { echo "Run scripts/check-install." >&2; exit 1; }
changes=$work/changes
mkdir -p "$changes"
mount -t tmpfs none "$changes"
for folder in etc usr var; do
    mkdir "$changes/$folder" "$changes/$folder.work"
    mount -t overlay none -o "lowerdir=/$folder,upperdir=$changes/$folder,workdir=$changes/$folder.work" "/$folder"
done
mount -t tmpfs none /srv
# So that the package's scripts find no systemd to give orders to.
[ ! -d /run/systemd ] || mount -t tmpfs none /run/systemd

install_it() {
    if [ "$way" = deb ]; then
        dpkg -i "$work"/packages/*.deb >&2
    else
        tar -C "$changes" -xf "$work"/packages/*.tar.gz
        "$changes"/weir-*/install.sh >&2
    fi
}
fail() {
    echo "$way: $1" >&2
    exit 1
}

cd /
install_it
prefix=$([ "$way" = deb ] && echo /usr || echo /usr/local)
unit=$prefix/lib/systemd/system/weir.service
if command -v systemd-analyze >/dev/null; then
    # An unknown setting is only a warning.
    complaints=$(systemd-analyze verify "$unit" 2>&1) || fail "$complaints"
    case $complaints in *weir.service*) fail "$complaints" ;; esac
fi
[ "$(stat -c '%G %a' /etc/weir/weir.toml)" = "weir 640" ] || fail "the settings are not for the service alone to read"
bash -c ". $prefix/share/bash-completion/completions/weir && complete -p weir" >/dev/null

# The unit's own command, as its user, with the checkout out of sight.
install -m 644 "$work/clip.mp4" /srv/videos/
command=$(sed -n 's/^ExecStart=//p' "$unit")
node "$root/packaging/check/plays.js" unshare --mount sh -c "mount -t tmpfs none \"\$0\" &&
    exec setpriv --reuid weir --regid weir --init-groups --no-new-privs env PATH=$prefix/bin:/usr/bin $command" "$root"

echo "max-viewers = 7" >>/etc/weir/weir.toml
install_it
grep -q "^max-viewers = 7" /etc/weir/weir.toml || fail "installing again lost the settings"
if [ "$way" = deb ]; then
    dpkg --purge weir >&2
    [ ! -e /usr/bin/weir ] && [ -d /var/lib/weir/store ] || fail "purging must remove the program and keep the store"
fi

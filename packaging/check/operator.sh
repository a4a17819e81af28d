#!/bin/sh
# Follows docs/operating/deploy.md on machine.sh's blank machine, under systemd, with Pebble in place of Let's Encrypt.
set -eu
[ -d /given ] || { echo "Run scripts/check-install systemd." >&2; exit 1; }
cd /given
exec >/dev/console 2>&1
trap '[ $? = 0 ] || journalctl -u weir -o cat --no-pager' EXIT
site=https://video.example.com
settings=/etc/weir/weir.toml

step() { echo "-- $1"; }
# Waits until what the address answers holds the text.
expect() {
    for _ in $(seq 120); do
        curl -s --cacert issuer.pem "$1" | grep -q "$2" && return
        sleep 1
    done
    echo "$1 never said $2"
    return 1
}
logged() { journalctl --sync && journalctl -u weir -o cat | grep -c "$1"; }

step "A name, and an authority"
ip address add 10.0.2.15/24 dev eth0
ip link set eth0 up
echo "127.0.0.1 localhost video.example.com $(hostname)" >/etc/hosts
openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=pebble -keyout key.pem -out pebble.pem \
    -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=critical,CA:FALSE 2>/dev/null
echo '{"pebble": {"listenAddress": "127.0.0.1:14000", "managementListenAddress": "127.0.0.1:15000",
    "certificate": "/given/pebble.pem", "privateKey": "/given/key.pem", "httpPort": 80, "tlsPort": 443}}' >pebble.json
systemd-run -q pebble-challtestsrv -http01= -https01= -tlsalpn01= -defaultIPv6=::1 -dns01 127.0.0.1:8053
systemd-run -q -E PEBBLE_VA_NOSLEEP=1 pebble -config /given/pebble.json -dnsserver 127.0.0.1:8053
curl -sf --retry 30 --retry-delay 1 --retry-all-errors --cacert pebble.pem https://127.0.0.1:15000/roots/0 -o issuer.pem

step "1. Install"
DEBIAN_FRONTEND=noninteractive apt-get install -y -qq ./weir_*.deb >/dev/null

step "2. Configure, with the page's own settings"
awk '/^```/ { if (inside) exit; inside = /toml/; next } inside' deploy.md >$settings
cat >>$settings <<MORE
acme-directory = "https://127.0.0.1:14000/dir"
acme-root = "/given/pebble.pem"
rtmp = "127.0.0.1:1935"
stream-key = "key"
record = "/var/lib/weir/recordings"
MORE
install -m 644 clip.mp4 /srv/videos/

step "3. Check and start"
sudo -u weir weir doctor --config $settings
systemctl enable -q --now weir
expect $site/readyz '^ok'

step "4. Monitor"
expect $site/metrics weir_certificate_expiry_timestamp_seconds

step "Encode a file, and record a feed, inside the unit's sandbox"
expect $site/api/titles/clip '"state":"ready"'
systemd-run -q -u publisher ffmpeg -re -stream_loop -1 -i /given/clip.mp4 -c copy -f flv rtmp://127.0.0.1/show/key
expect $site/api/titles/show '"edge":[3-9]'
systemctl stop publisher
expect $site/api/titles '"id":"show-20'

step "Stop cleanly, and keep the certificate"
systemctl stop weir
[ "$(systemctl show -P ExecMainStatus weir) $(logged draining)" = "0 1" ]
systemctl start weir
expect $site/readyz '^ok'
[ "$(logged 'got a certificate')" = 1 ]

step "Come back from a crash"
systemctl kill -s KILL weir
expect $site/readyz '^ok'
systemd-analyze security weir | tail -n 1

# A browser would not trust Pebble.
printf 'paths = ["/srv/videos"]\nstore = "/var/lib/weir/store"\nlisten = "[::]:8080"\n' >$settings
systemctl restart weir
expect http://127.0.0.1:8080/readyz '^ok'
echo Serving

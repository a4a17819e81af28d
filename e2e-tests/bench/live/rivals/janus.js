// WebRTC: Debian's Janus, whose streaming plugin passes RTP on to the browser.

import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { aptInstall } from '../../installs.js';
import { ORIGINS } from '../../network/network.js';
import { PORTS } from '../../players.js';

/** Each track's payload type and port. Its RTCP, which ties the two tracks' clocks together, goes to the next port. */
export const JANUS_RTP = { video: [96, 5004], audio: [111, 5006] };

const track = (kind, codec) => {
  const [type, port] = JANUS_RTP[kind];
  return `${kind} = true; ${kind}pt = ${type}; ${kind}port = ${port}; ${kind}rtcpport = ${port + 1}; ${kind}codec = "${codec}";`;
};

/** Plugins and transports that have no file here stay idle. */
const CONFIGS = {
  'janus.jcfg': `general: { debug_level = 4; }; nat: { ice_lite = true; ice_enforce_list = "${ORIGINS[0]}"; ignore_mdns = true; };`,
  'janus.transport.http.jcfg': 'general: { json = "plain"; base_path = "/janus"; http = true; port = 8088; };',
  'janus.plugin.streaming.jcfg': `live: { type = "rtp"; id = 1; ${track('audio', 'opus')} ${track('video', 'h264')}
    videofmtp = "profile-level-id=42e01f;packetization-mode=1"; };`,
};

/** Gives its version. */
export function installJanus() {
  const version = () => spawnSync('janus', ['--version'], { encoding: 'utf8' }).stdout?.match(/\d+\.\d+\.\d+/)?.[0];
  if (!version()) aptInstall('janus');
  return `Janus ${version()}`;
}

export async function startJanus(namespace, { folder }) {
  for (const [name, text] of Object.entries(CONFIGS)) fs.writeFileSync(path.join(folder, name), text);
  const server = await namespace.start('janus', '--configs-folder', folder, '--disable-colors');
  await namespace.startScript(new URL('site.js', import.meta.url), PORTS.peer, fileURLToPath(new URL('janus.html', import.meta.url)));
  return server;
}

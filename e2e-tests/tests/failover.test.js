import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { INSECURE_HOST } from '../harness/browser.js';
import { FPS } from '../harness/footage.js';
import { SHOWN_SLIDE, WORDS, lectureFolder } from '../harness/lecture.js';
import { startOrigin } from '../harness/origin.js';
import { BINARY } from '../harness/paths.js';
import { rtmpIngest, startPublisher, untilState } from '../harness/publisher.js';
import { assertTiming, assertWithin } from '../harness/recording.js';
import { startBucket, startNats } from '../harness/servers.js';
import { test } from '../harness/test.js';
import { useBrowser } from '../harness/viewer.js';

const visit = useBrowser();
const SECRET = ['--token-secret', 'a secret that only these tests know'];
const tokenFor = (title) => execFileSync(BINARY, ['token', title, ...SECRET], { encoding: 'utf8' }).trim();

/** Opens a page at an origin that names a second one as its peer. Both want tokens. */
async function visitPair(t, address) {
  const flags = [lectureFolder(), ...SECRET];
  const peer = await startOrigin({ flags });
  const viewer = await visit(t, address, { flags: [...flags, '--peer', peer.url] }).finally(() => t.after(() => peer.stop('SIGKILL')));
  return { viewer, peer };
}

test('an outage costs no connection, but a killed origin is left for its peer, with token, subtitles and slides', async (t) => {
  const token = tokenFor('lecture');
  const { viewer, peer } = await visitPair(t, `/watch/lecture?token=${token}&latency=low`);
  await viewer.until(`probe.frames.at(-1)?.number > 15 && ${SHOWN_SLIDE} === 0`);
  assert.ok((await viewer.run('document.querySelector("#snippet").value')).includes(`/watch/lecture?token=${token}"`));

  viewer.relay.shape({ down: true });
  await viewer.record(1.5);
  viewer.relay.shape({ down: false });
  await viewer.moving();
  assert.deepEqual(await viewer.run('[player.currentOrigin, player.stats.pathChanges]'), [viewer.relay.url, 0]);

  const killed = await viewer.now();
  await viewer.origin.stop('SIGKILL');
  const moved = await viewer.until(`player.currentOrigin === '${peer.url}'`);
  await viewer.moving();
  const [before, after] = [(await viewer.since(0)).frames.findLast(({ at }) => at < moved - 100), (await viewer.since(moved)).frames[0]];
  t.diagnostic(`playing from the peer ${Math.round(after.at - killed)} ms after the kill`);
  assertTiming(t, after.at - killed, 0, 3000, 'the time to play from the peer');
  assertWithin(after.number - before.number, -1, FPS / 2, 'frames skipped');

  await viewer.run('player.setAttribute("subtitles", "en"), player.currentTime = 19.2');
  await viewer.until(`${SHOWN_SLIDE} === 11 && player.shadowRoot.querySelector('[part=subtitles]').textContent === '${WORDS}'`);
  assert.equal(await viewer.message(), '');
});

test('two origins with no files share a bucket and NATS, and a viewer moves from one to the other', async (t) => {
  const { store, env } = await startBucket(t);
  execFileSync(BINARY, ['prepare', lectureFolder(), '--store', store, '--max-lines', '144', '--codecs', 'none'], { env, stdio: 'pipe' });
  const [origin, nats] = [{ folder: null, store, env }, ['--nats', await startNats(t)]];
  const peer = await startOrigin({ ...origin, flags: nats });
  t.after(() => peer.stop('SIGKILL'));
  // The small buffer runs out at once, so what plays afterwards has come from the peer.
  const viewer = await visit(t, '/watch/lecture?latency=low', { origin, flags: [...nats, '--peer', peer.url] });
  const before = await viewer.until(`probe.frames.at(-1)?.number > ${FPS}`).then(() => viewer.run('probe.frames.at(-1).number'));

  const killed = await viewer.now();
  await viewer.origin.stop('SIGKILL');
  await viewer.until(`player.currentOrigin === '${peer.url}' && probe.frames.at(-1).number > ${before + 2 * FPS}`);
  const { frames } = await viewer.since(killed);
  const resumed = frames.find(({ number }) => number > before + FPS / 2);
  t.diagnostic(`half a second further on ${Math.round(resumed.at - killed)} ms after the kill`);
  assertTiming(t, resumed.at - killed, 0, 3500, 'the time to move, and to play half a second');
  assertWithin(resumed.number - before, FPS / 2, FPS, 'frames gone by');

  await viewer.run('player.currentTime = 19.2');
  await viewer.until(`${SHOWN_SLIDE} === 11`);
});

test('a live title goes on at a peer when its origin is killed, and at that one’s peer when it drains', async (t) => {
  const [nats, ingest] = [['--nats', await startNats(t)], await rtmpIngest()];
  const origin = { folder: null, ...(await startBucket(t)) };
  const source = await startOrigin({ ...origin, flags: [...nats, ...ingest.flags] });
  t.after(() => source.stop('SIGKILL'));
  const publisher = await startPublisher(ingest.url);
  t.after(() => publisher.stop());
  const peer = await startOrigin({ ...origin, flags: [...nats, '--peer', source.url] });
  t.after(() => peer.stop('SIGKILL'));
  const page = async (url) => {
    await Promise.all([url, peer.url].map((link) => untilState(link, 'live', 'ready')));
    return `${url}/embed/live?autoplay=1`;
  };
  const viewer = await visit(t, page, { origin, flags: [...nats, '--peer', peer.url] });

  for (const [leaving, signal, next] of [[viewer.origin, 'SIGKILL', peer], [peer, 'SIGTERM', source]]) {
    await viewer.until(`probe.frames.length > ${(await viewer.run('probe.frames.length')) + FPS}`);
    const stopped = await viewer.now();
    await leaving.stop(signal);
    await viewer.until(`player.currentOrigin === '${next.url}'`);
    const newest = publisher.handed.length;
    const live = await viewer.until(`probe.frames.at(-1).number > ${newest} && player.stats.live.following`);
    t.diagnostic(`live again ${Math.round(live - stopped)} ms after ${signal}`);
    assertTiming(t, live - stopped, 0, 3000, 'the time to be live again');
  }
  assert.deepEqual([await viewer.message(), await viewer.run('player.offline')], ['', false]);
});

test('HLS carries the token and moves to a peer, and a wrong token is refused in words', async (t) => {
  const page = (url) => `${url.replace('127.0.0.1', INSECURE_HOST)}/embed/lecture?autoplay=1&latency=low&token=${tokenFor('lecture')}`;
  const { viewer, peer } = await visitPair(t, page);
  await viewer.until(`player.transport?.kind === 'hls' && probe.frames.length > 5 && ${SHOWN_SLIDE} === 0`);
  await viewer.origin.stop('SIGKILL');
  await viewer.run('player.currentTime = 15');
  await viewer.until(`player.currentOrigin === '${peer.url}' && probe.frames.at(-1).number > ${15 * FPS + 5}`);

  await viewer.run(`player.src = '${peer.url}/watch/lecture?token=${tokenFor('clip')}'`);
  await viewer.until('player.error?.kind === "forbidden"');
  for (const query of ['', `?token=${tokenFor('clip')}`]) {
    await viewer.page.goto(`${peer.url}/watch/lecture${query}`);
    await viewer.until('player.error?.kind === "forbidden"');
    assert.match(await viewer.message(), /token/);
  }
  await viewer.page.goto(peer.url);
  await viewer.until('/refused.*token/.test(document.querySelector("[role=status]").textContent)');
  await viewer.page.goto(`${peer.url}/?token=${tokenFor('--all')}`);
  await viewer.until('document.querySelector("li img")?.naturalWidth && [...document.querySelectorAll("li a")].every(({ search }) => search.endsWith(location.search.slice(1)))');
});

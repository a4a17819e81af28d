import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { Connector } from './connector.js';

const MESSAGES = fs.readFileSync(new URL('../../crates/engine/src/reconnect/messages.rs', import.meta.url), 'utf8');

/** The index by which the wasm passes a variant of one of the engine's enums. */
function indexOf(type, variant) {
  const [, body] = new RegExp(`pub enum ${type} \\{(.*?)\\n\\}`, 's').exec(MESSAGES);
  return body.match(/(?<=^ {4})\w+(?=,$)/gm).indexOf(variant);
}

/** A connector with a fake wasm and dialler. `calls` gets what it tells them, and `posts` what it tells the page. */
function connect() {
  const [calls, posts] = [[], []];
  globalThis.wasm_bindgen = new Proxy({}, { get: (_, name) => (...values) => calls.push([name, ...values]) });
  const dialler = { dial: async (...values) => void calls.push(['dial', values.at(-1)]) };
  const opening = { address: { origin: 'https://a.test', id: 'clip', token: '' }, preferences: { audioTrack: 0 } };
  return { connector: new Connector(opening, dialler, (report) => posts.push(report)), calls, posts };
}

test('each of the engine’s dial modes gives its options, and a failed dial is reported as closed', async () => {
  for (const [variant, options] of Object.entries({
    Race: {},
    AwaitWebTransport: { awaitQuic: true },
    WebTransportStalled: { quicFault: 'WebTransport stalled.' },
    WebTransportBroken: { quicFault: 'WebTransport’s control stream did not work.' },
  })) {
    const { connector, calls } = connect();
    await connector.carryOut({ type: 'dial', mode: indexOf('DialMode', variant) });
    assert.deepEqual(calls, [['dial', options], ['handle_closed']]);
  }
});

test('each answer about the title becomes the engine’s status', async (t) => {
  const answers = {
    Unreachable: new Response('', { status: 503 }),
    Refused: new Response('', { status: 404 }),
    Offline: Response.json({ state: 'offline' }),
    Preparing: Response.json({ state: 'encoding' }),
    Ready: Response.json({ state: 'ready' }),
  };
  const { mock } = t.mock.method(globalThis, 'fetch');
  for (const [variant, answer] of Object.entries(answers)) {
    const { connector, calls } = connect();
    mock.mockImplementation(async () => answer);
    await connector.carryOut({ type: 'fetch-title' });
    assert.deepEqual(calls, [['handle_title', indexOf('TitleStatus', variant)]]);
  }
});

test('each of the engine’s failures has its own message', async (t) => {
  t.mock.method(globalThis, 'fetch', async () => new Response('', { status: 404 }));
  const { connector, posts } = connect();
  await connector.carryOut({ type: 'fetch-title' });
  for (const [variant, words] of Object.entries({ Refused: /no such title/, Blocked: /Neither/, Unreachable: /Cannot reach/, Lost: /was lost/ })) {
    connector.carryOut({ type: 'gave-up', failure: indexOf('Failure', variant) });
    assert.match(posts.pop().message, words);
  }
});

test('the answer to a request that a later one has replaced is dropped', async (t) => {
  t.mock.method(globalThis, 'fetch', async () => Response.json({}));
  const { connector, calls } = connect();
  await Promise.all([connector.carryOut({ type: 'probe-origin', timeout: 1 }), connector.carryOut({ type: 'find-peer' })]);
  assert.deepEqual(calls, [['handle_peer', false]]);
});

test('only a change of audio track takes a new session', () => {
  const { connector, calls } = connect();
  for (const preferences of [{ audioTrack: 0, maxHeight: 144 }, { audioTrack: 1 }, { audioTrack: 1 }]) connector.prefer(preferences);
  assert.deepEqual(calls, [['redial']]);
});

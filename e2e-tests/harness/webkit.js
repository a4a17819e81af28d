// WebKitGTK's MiniBrowser, behind the few of Puppeteer's methods that the tests use. Puppeteer cannot drive it: it
// speaks only classic WebDriver.

import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import net from 'node:net';
import { startDaemon } from './desktop.js';

const ELEMENT_KEY = 'element-6066-11e4-a52e-4f735466cecf';
const NOTE_FAULTS = `window.faults = [];
  addEventListener('error', ({ message }) => message && faults.push(message));
  addEventListener('unhandledrejection', ({ reason }) => faults.push(String(reason)))`;

const call = (code, values) => (typeof code === 'string' ? code : `(${code})(...${JSON.stringify(values)})`);

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

/** Classic WebDriver cannot run a script ahead of a page's own, so this proxy writes `scripts` into each page. */
function scriptingProxy(port, scripts) {
  const proxy = http.createServer((request, response) => {
    const isPage = request.headers.accept?.startsWith('text/html');
    const headers = isPage ? { ...request.headers, 'accept-encoding': 'identity' } : request.headers;
    const onward = http.request({ host: '127.0.0.1', port, path: request.url, method: request.method, headers }, async (answer) => {
      if (!isPage) return answer.pipe(response.writeHead(answer.statusCode, answer.headers));
      const html = String(Buffer.concat(await answer.toArray()));
      response.writeHead(answer.statusCode, { 'content-type': 'text/html; charset=utf-8' });
      response.end(html.replace('>', () => `>${scripts.map((script) => `<script>${script}</script>`).join('')}`));
    });
    request.pipe(onward.on('error', () => response.destroy()));
  });
  return proxy.on('upgrade', ({ url, headers }, near) => {
    const far = net.connect({ host: '127.0.0.1', port, noDelay: true });
    far.write(`GET ${url} HTTP/1.1\r\n${Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`).join('')}\r\n`);
    for (const [from, to] of [[near, far], [far, near]]) from.on('error', () => to.destroy()).pipe(to);
  });
}

class Page {
  #command;
  #scripts = [NOTE_FAULTS];
  #proxy;
  #onFault = () => {};

  constructor(command) {
    this.#command = command;
  }

  on(type, listener) {
    if (type === 'pageerror') this.#onFault = listener;
  }

  setViewport({ width, height }) {
    const TOOLBAR = 38;
    return this.#command('window/rect', { width, height: height + TOOLBAR });
  }

  evaluateOnNewDocument(code, ...values) {
    this.#scripts.push(call(code, values));
  }

  async goto(address) {
    const url = new URL(address);
    this.#proxy?.close().closeAllConnections();
    this.#proxy = scriptingProxy(url.port, this.#scripts);
    url.port = await listen(this.#proxy);
    await this.#command('url', { url });
  }

  async evaluate(code, ...values) {
    const script = 'return Promise.resolve((0, eval)(arguments[0])).then((value) => JSON.stringify([value]))';
    return JSON.parse(await this.#command('execute/sync', { script, args: [call(code, values)] }))[0];
  }

  async evaluateHandle(expression) {
    const element = await this.#command('execute/sync', { script: `return ${expression}`, args: [] });
    return { click: () => this.#command(`element/${element[ELEMENT_KEY]}/click`, {}) };
  }

  async screenshot({ path }) {
    fs.writeFileSync(path, await this.#command('screenshot'), 'base64');
  }

  async close() {
    (await this.evaluate('window.faults ?? []')).forEach(this.#onFault);
    await this.#command('url', { url: 'about:blank' });
    this.#proxy?.close().closeAllConnections();
  }
}

/** `driverPath` is WebKitWebDriver's, and `env` puts the browser on a desktop. */
export async function driveWebKit(driverPath, env) {
  const spare = net.createServer();
  const port = await listen(spare);
  await once(spare.close(), 'close');
  const driver = startDaemon(driverPath, [`--port=${port}`], { env, stdio: 'ignore' });
  async function send(path, body, method = body ? 'POST' : 'GET') {
    const response = await fetch(`http://127.0.0.1:${port}/${path}`, { method, body: body && JSON.stringify(body) });
    const { value } = await response.json();
    if (!response.ok) throw new Error(`${value.error}: ${value.message}`);
    return value;
  }
  await driver.ready(() => send('status').catch(() => false));
  const options = { args: ['--automation', '--autoplay-policy=allow'] };
  const { sessionId } = await send('session', { capabilities: { alwaysMatch: { 'webkitgtk:browserOptions': options } } });
  const command = (path, body) => send(`session/${sessionId}/${path}`, body);
  return {
    createBrowserContext() {
      const page = new Page(command);
      return { newPage: () => page, close: () => page.close() };
    },
    close: () => send(`session/${sessionId}`, undefined, 'DELETE').finally(driver.stop),
  };
}

import { once } from 'node:events';
import http from 'node:http';

/** Serves `html` for the length of a test, with no special headers, from a site that is not the origin's. `files` are texts by path. */
export async function otherSite(t, html, files = {}) {
  const server = http.createServer(({ url }, response) => {
    if (url in files) response.end(files[url]);
    else response.setHeader('content-type', 'text/html; charset=utf-8').end(`<!doctype html>${html}`);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.after(() => server.close().closeAllConnections());
  return `http://localhost:${server.address().port}/`;
}

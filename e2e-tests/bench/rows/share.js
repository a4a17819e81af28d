// How a link is shared, counted at the link. The windows are small, and nothing reads their pixels.

import { LINKS, meanKbps } from '../links.js';
import { deliveredKbps, jain } from '../measures.js';

const LINK = LINKS.plain;
const SMALL = { scale: 1 / 4 };
/** The TCP flow has the link first, which is the harder case for the player. */
const TCP_FLOW_SECONDS = { join: 3, from: 10, to: 35 };
const VIEWER_SECONDS = { joins: [0, 4, 8, 12], from: 20, to: 45 };

/** Each second's rate, for a plot. */
const seriesOf = (record, address, seconds) =>
  Array.from({ length: seconds }, (_, at) => [at + 0.5, deliveredKbps(record, address, at, at + 1)]);

/** Shows whether the player still wanted more. */
const secondsAhead = ({ page }) =>
  page.evaluate(() => {
    const { buffered, currentTime } = document.querySelector('weir-player, video');
    return buffered.length ? buffered.end(buffered.length - 1) - currentTime : 0;
  });

export async function withTcp(testbed, controller) {
  const { join, from, to } = TCP_FLOW_SECONDS;
  const tab = await testbed.openTab(SMALL);
  await tab.noteStats();
  await testbed.startLink(LINK);
  const tcpFlow = await testbed.network.startTcpFlow(controller);
  await testbed.until(join);
  await tab.navigate();
  await testbed.until(to);
  if (tcpFlow.controller() !== controller) throw new Error(`the TCP flow does not use ${controller}`);
  const record = await testbed.network.record();
  const addresses = [tab.url.hostname, tcpFlow.address];
  const [playerShare, tcpShare] = addresses.map((address) => deliveredKbps(record, address, from, to) / meanKbps(LINK, to));
  const series = addresses.map((address) => seriesOf(record, address, to));
  return { playerShare, tcpShare, secondsAhead: await secondsAhead(tab), series };
}

export async function amongViewers(testbed) {
  const { joins, from, to } = VIEWER_SECONDS;
  while (testbed.tabs.length < joins.length) await testbed.openTab(SMALL);
  await testbed.startLink(LINK);
  for (const [index, tab] of testbed.tabs.entries()) {
    await testbed.until(joins[index]);
    await tab.navigate();
  }
  await testbed.until(to);
  const record = await testbed.network.record();
  const kbps = testbed.tabs.map(({ url }) => deliveredKbps(record, url.hostname, from, to));
  const series = testbed.tabs.map(({ url }) => seriesOf(record, url.hostname, to));
  return { jain: jain(kbps), kbps, secondsAhead: await Promise.all(testbed.tabs.map(secondsAhead)), series };
}

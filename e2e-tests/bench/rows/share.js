// How a link is shared, counted at the link. The windows are small, and nothing reads their pixels.

import { LINKS, meanKbps } from '../links.js';
import { deliveredKbps, jain } from '../measures.js';

const LINK = LINKS.plain;
const SMALL = { scale: 1 / 4 };
/** The TCP flow has the link first, which is the harder case for the player. */
const RIVAL_SECONDS = { join: 3, from: 10, to: 35 };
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

export async function withTcp(stage, controller) {
  const { join, from, to } = RIVAL_SECONDS;
  const tab = await stage.openTab(SMALL);
  await tab.noteStats();
  await stage.startLink(LINK);
  const rival = await stage.network.startRival(controller);
  await stage.until(join);
  await tab.navigate();
  await stage.until(to);
  if (rival.controller() !== controller) throw new Error(`the TCP flow does not use ${controller}`);
  const record = await stage.network.record();
  const addresses = [tab.url.hostname, rival.address];
  const [playerShare, tcpShare] = addresses.map((address) => deliveredKbps(record, address, from, to) / meanKbps(LINK, to));
  const series = addresses.map((address) => seriesOf(record, address, to));
  return { playerShare, tcpShare, secondsAhead: await secondsAhead(tab), series };
}

export async function amongViewers(stage) {
  const { joins, from, to } = VIEWER_SECONDS;
  while (stage.tabs.length < joins.length) await stage.openTab(SMALL);
  await stage.startLink(LINK);
  for (const [index, tab] of stage.tabs.entries()) {
    await stage.until(joins[index]);
    await tab.navigate();
  }
  await stage.until(to);
  const record = await stage.network.record();
  const kbps = stage.tabs.map(({ url }) => deliveredKbps(record, url.hostname, from, to));
  const series = stage.tabs.map(({ url }) => seriesOf(record, url.hostname, to));
  return { jain: jain(kbps), kbps, secondsAhead: await Promise.all(stage.tabs.map(secondsAhead)), series };
}

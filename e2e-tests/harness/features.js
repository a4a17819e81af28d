// One check for each row of the table in docs/using/browsers.md. Each takes a viewer that is playing `film`, leaves it
// playing, and measures outside the page where it can: at the speaker, and on the desktop's session bus.

import assert from 'node:assert/strict';
import { CLIP, FPS, TONE } from './footage.js';
import { assertInSync, assertWithin, median } from './recording.js';
import { CUE, OTHER_HERTZ } from './tracks.js';

const SUBTITLES = 'player.shadowRoot.querySelector("[part=subtitles]")?.textContent';

/** Waits until the speaker has played a quarter of a second at this pitch. */
function hears(viewer, hertz) {
  const isHeard = () => {
    const latest = viewer.desktop.audio.slice(-24);
    return latest.every(({ peak }) => peak > TONE.quiet / 3) && Math.abs(median(latest.map((block) => block.hertz)) / hertz - 1) < 0.15;
  };
  return viewer.eventually(isHeard, `a tone of ${hertz} Hz`);
}

async function restart(viewer) {
  await viewer.run('player.currentTime = 0');
  await viewer.until('!player.seeking');
}

/** Runs `code` from a real click on the page's button, for APIs that need a user gesture. */
async function onClick(viewer, code) {
  await viewer.run(`void (document.querySelector('button').onclick = () => ${code})`);
  await (await viewer.page.evaluateHandle('document.querySelector("button")')).click();
}

export const FEATURES = {
  async 'Plays with audio'(viewer) {
    await viewer.moving();
    await hears(viewer, TONE.hertz);
  },

  async 'Audio within 45 ms of the video'(viewer, t) {
    await viewer.until('player.currentTime > 1.7');
    assertInSync(t, await viewer.record(2.4), 2);
  },

  async Seeks(viewer) {
    await viewer.run('player.currentTime = 12');
    await viewer.until(`Math.abs(probe.frames.at(-1).number - ${12.5 * FPS}) < ${FPS / 2}`, 5);
    await viewer.moving();
    await restart(viewer);
  },

  async 'Seeks to the exact frame'(viewer) {
    await viewer.run(`player.pause(), player.currentTime = ${(437 + 0.5) / FPS}`);
    await viewer.until('!player.seeking && probe.frames.at(-1).number === 437');
    await viewer.run('player.currentTime = 0, player.play()');
  },

  async 'Resolution can be chosen'(viewer) {
    await viewer.until('player.videoRenditions.length === 3');
    for (const [index, height] of [[2, CLIP.height], [0, 144]]) {
      await viewer.run(`player.videoRenditions.selectedIndex = ${index}`);
      await viewer.until(`player.videoHeight === ${height} && probe.frames.at(-1).height === ${height}`);
    }
  },

  async 'Audio tracks'(viewer) {
    await restart(viewer);
    await viewer.run('player.audioTracks[1].enabled = true');
    await hears(viewer, OTHER_HERTZ);
  },

  async Subtitles(viewer) {
    await viewer.until('player.textTracks.length === 2');
    await viewer.run('[...player.textTracks].find(({ language }) => language === "en").mode = "showing"; player.currentTime = 9.9');
    await viewer.until(`${SUBTITLES} === '${CUE}'`);
    await viewer.run('player.setAttribute("subtitles", "fr"); player.currentTime = 0');
    await viewer.until(`${SUBTITLES} === 'Bonjour'`);
  },

  async 'Screen awake only while playing'(viewer) {
    const { screenHolds } = viewer.desktop.session;
    await viewer.run('player.pause()');
    await onClick(viewer, 'player.play()');
    await viewer.eventually(() => screenHolds().length > 0, 'a hold on the screen saver');
    await viewer.moving();
    await viewer.run('player.pause()');
    await viewer.eventually(() => screenHolds().length === 0, 'no hold on the screen saver');
    await viewer.run('player.play()');
  },

  async 'Media keys'(viewer) {
    const { mediaStates, pressMediaKey } = viewer.desktop.session;
    await restart(viewer);
    for (const [state, key, paused] of [['Playing', 'Pause', true], ['Paused', 'Play', false]]) {
      await viewer.eventually(async () => (await mediaStates()).includes(state), `a player that is ${state}`);
      await pressMediaKey(key);
      await viewer.until(`player.paused === ${paused}`, 3);
    }
  },

  async 'Full screen'(viewer) {
    await viewer.control('.full:not([hidden])');
    await onClick(viewer, 'player.shadowRoot.querySelector(".full").click()');
    await viewer.until('document.fullscreenElement === player');
    assertWithin(await viewer.run('player.clientWidth - innerWidth'), -1, 1, 'the width left over');
    await viewer.run('document.exitFullscreen()');
    await viewer.until('!document.fullscreenElement');
  },

  async 'Picture in picture'(viewer) {
    await restart(viewer);
    await viewer.run('window.pipEvents = []; for (const change of ["enter", "leave"]) player.addEventListener(`${change}pictureinpicture`, () => pipEvents.push(change))');
    await onClick(viewer, 'player.requestPictureInPicture().then((pip) => (window.pipWidth = pip.width))');
    await viewer.until('document.pictureInPictureElement === player && window.pipWidth');
    const pip = 'player.shadowRoot.pictureInPictureElement';
    await viewer.until(`${pip}.videoHeight > 1 && !${pip}.paused`);
    await viewer.run('document.exitPictureInPicture()');
    await viewer.until('pipEvents.length === 2');
    assert.deepEqual(await viewer.run('pipEvents'), ['enter', 'leave']);
    await viewer.moving();
  },
};

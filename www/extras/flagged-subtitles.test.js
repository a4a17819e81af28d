import assert from 'node:assert/strict';
import { test } from 'node:test';
import { flaggedTrack } from './flagged-subtitles.js';

/** Each track is its language and its flags. The audio is English, French and unknown. */
function shown(tracks, audio) {
  const subtitles = tracks.map((label) => ({ label, language: label.split(' ')[0], default: label.includes('default'), forced: label.includes('forced') }));
  return flaggedTrack({ subtitles, audio_tracks: ['en-GB', 'fr', ''].map((language) => ({ language })) }, audio)?.label;
}

test('a default track shows with any audio, and an unflagged one with none', () => {
  assert.equal(shown(['en forced', 'de default'], 0), 'de default');
  assert.equal(shown(['en', 'fr'], 0), undefined);
});

test('a forced track goes with the audio of its language', () => {
  assert.deepEqual([0, 1, 2].map((audio) => shown(['de', 'fr forced'], audio)), [undefined, 'fr forced', 'fr forced']);
  assert.deepEqual([0, 1].map((audio) => shown(['en forced default', 'fr forced'], audio)), ['en forced default', 'fr forced']);
  assert.equal(shown([' forced'], 0), ' forced');
});

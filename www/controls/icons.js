const SPEAKER = 'M3 9v6h4l5 4V5L7 9z';

/** Each is a filled path and a stroked one, on a 24-unit square. */
const ICONS = {
  play: ['M7 4.5v15l13-7.5z', ''],
  pause: ['M6 5h4v14H6zM14 5h4v14h-4z', ''],
  replay: ['M13 1v8L8 5z', 'M12 5a7.5 7.5 0 1 1-7.5 7.5'],
  audio: [SPEAKER, 'M15.5 9a4 4 0 0 1 0 6M18 6a8 8 0 0 1 0 12'],
  silent: [SPEAKER, 'M16 9.5l5 5M21 9.5l-5 5'],
  rewind: ['M12 6v12l-9-6zM21 6v12l-9-6z', ''],
  forward: ['M12 6v12l9-6zM3 6v12l9-6z', ''],
  settings: ['M7 4h4v6H7zM13 14h4v6h-4z', 'M4 7h16M4 17h16'],
  pip: ['M12 11h7v6h-7z', 'M3 5h18v14H3z'],
  grow: ['', 'M4 9V4h5M15 4h5v5M20 15v5h-5M9 20H4v-5'],
  shrink: ['', 'M4 9h5V4M15 4v5h5M20 15h-5v5M9 20v-5H4'],
};

/**
 * @param {HTMLElement} button
 * @param {keyof typeof ICONS} icon
 * @param {string} label
 */
export function setIcon(button, icon, label) {
  if (button.ariaLabel === label) return;
  const [fill, stroke] = ICONS[icon];
  button.innerHTML = `<svg viewBox="0 0 24 24" aria-hidden="true"><path d="${fill}"/><path d="${stroke}"/></svg>`;
  button.ariaLabel = button.title = label;
}

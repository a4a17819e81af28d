/**
 * Adds a style sheet to a shadow tree, and gives the function that changes its text.
 * @param {ShadowRoot} root
 */
export function addStyle(root, text = '') {
  /** @type {(text: string) => unknown} */
  let replace;
  try {
    // A Content Security Policy allows this kind. Safari has it from 16.4.
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(text);
    root.adoptedStyleSheets = [...root.adoptedStyleSheets, sheet];
    replace = (changed) => sheet.replaceSync(changed);
  } catch {
    const style = root.appendChild(document.createElement('style'));
    replace = (changed) => (style.textContent = changed);
    replace(text);
  }
  return replace;
}

/**
 * Makes the button that follows a field copy its text.
 * @param {HTMLInputElement} field
 */
export function addCopying(field) {
  const button = /** @type {HTMLElement} */ (field.nextElementSibling);
  button.onblur = () => (button.textContent = 'Copy');
  button.onclick = async () => {
    // A page that is not a secure context has no clipboard.
    const copied = await navigator.clipboard?.writeText(field.value).then(() => true, () => false);
    if (copied) button.textContent = 'Copied';
    else field.select();
  };
}

// `element/assets.js` for the npm package, which brings its own parts and so works with any origin's build. Each path
// is written out, since that is how bundlers find the files.

// A bundler that moves this module without the wasm, as Vite's development server does, gets it as a script.
export const compileWasm = async () => WebAssembly.compileStreaming(fetch(new URL('./player.wasm', import.meta.url))).catch(async () => {
  // @ts-expect-error `weir player` makes this file.
  const { default: base64 } = await import('./wasm.js');
  return WebAssembly.compile(Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0)));
});
// @ts-expect-error The build makes this file.
export const importControls = () => import('./controls.js');
// @ts-expect-error The build makes this file.
export const importExtras = () => import('./extras.js');
// @ts-expect-error The build makes this file.
export const importHls = () => import('./hls.js');

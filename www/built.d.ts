// Modules that origin-server's build script supplies.

/** A style sheet, or a script with all that it imports, as text. */
declare module '*?text' {
  const text: string;
  export default text;
}

/** The path of this build's files on an origin, with a slash at each end. */
declare module 'weir:assets' {
  export const ASSETS: string;
}

import path from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const target = path.resolve(ROOT, process.env.CARGO_TARGET_DIR ?? 'target');

export const BINARY = process.env.WEIR ?? path.join(target, 'debug/weir');
/** Footage and its store are kept from run to run. */
export const CACHE = path.join(target, 'e2e');

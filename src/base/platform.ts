export const IS_WINDOWS = process.platform === 'win32';

/** Bun and Deno have a `process.versions.node` too. */
export const IS_NODE: boolean = !('bun' in process.versions || 'deno' in process.versions);

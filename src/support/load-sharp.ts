import { createRequire } from 'node:module';
import type sharp from 'sharp';

let loaded: typeof sharp | undefined;

/**
 * The image library is slow to load, so nothing waits for it that doesn't need it. `import` would take longer
 * still, scanning its CommonJS dependencies for their exports.
 */
export function loadSharp(): typeof sharp {
  loaded ??= createRequire(import.meta.url)('sharp') as typeof sharp;
  return loaded;
}

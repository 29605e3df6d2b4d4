import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe } from 'vitest';
import { sharedRoot } from '../../tools/shared-data.js';

export { sharedFile } from '../../tools/shared-data.js';

/** A slow suite that reads the research data: skipped with a notice where it is absent, unless it is required. */
export function describeWithData(name: string, suite: () => void) {
  if (existsSync(join(sharedRoot, 'data'))) return describe(name, { tags: 'slow' }, suite);
  if (process.env.GAPSLAM_REQUIRE_DATA) throw new Error(`"${name}" needs the research data in ${sharedRoot}`);
  console.warn(`Skipping "${name}": no research data in ${sharedRoot} (set GAPSLAM_SHARED).`);
  return describe.skip(name, () => {});
}

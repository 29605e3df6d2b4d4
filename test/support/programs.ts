import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { describe } from 'vitest';

/** A suite that needs a program on the PATH: skipped with a notice where it is absent, unless it is required. */
export function describeWithProgram(program: string, name: string, suite: (path: string) => void) {
  const path = (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, program))
    .find(existsSync);
  if (path) return describe(name, () => suite(path));
  if (process.env.GAPSLAM_REQUIRE_DATA) throw new Error(`"${name}" needs ${program} on the PATH`);
  console.warn(`Skipping "${name}": ${program} is not on the PATH.`);
  return describe.skip(name, () => {});
}

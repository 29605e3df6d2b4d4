import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { beforeEach, describe, vi } from 'vitest';
import { findFfmpeg, packagedFfmpeg } from '../../src/io/video/ffmpeg.js';

const HEAVY = ['chromium', 'colmap'];

/** A suite that needs a program on the PATH: skipped with a notice where it is absent, unless it is required. */
export function describeWithProgram(program: string, name: string, suite: (path: string) => void) {
  const path = (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, program))
    .find(existsSync);
  if (path) return describe(name, { tags: HEAVY.includes(program) ? 'slow' : [] }, () => suite(path));
  if (process.env.GAPSLAM_REQUIRE_DATA) throw new Error(`"${name}" needs ${program} on the PATH`);
  console.warn(`Skipping "${name}": ${program} is not on the PATH.`);
  return describe.skip(name, () => {});
}

/** A suite with the ffmpeg that a run would use, and again, as a slow one, with the packaged one. */
export function describeWithEachFfmpeg(suite: () => void) {
  for (const [rank, program] of [...new Set([findFfmpeg(), packagedFfmpeg() ?? findFfmpeg()])].entries()) {
    describe(`with ${program}`, { tags: rank > 0 ? 'slow' : [] }, () => {
      beforeEach(() => void vi.stubEnv('GAPSLAM_FFMPEG', program));
      suite();
    });
  }
}

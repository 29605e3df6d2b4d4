/**
 * Whole commands on the research videos, detection included, beside those of another build.
 *
 *   npm run bench:commands [-- --against OTHER/dist/cli/main.js]
 */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { packageFile } from '../../src/support/package-files.js';
import { sharedFile } from '../shared-data.js';
import { CASES, type Video } from './videos.js';

const { against } = parseArgs({ options: { against: { type: 'string' } } }).values;
const scratch = mkdtempSync(join(tmpdir(), 'gapslam-commands-'));

function secondsOf(main: string, video: Video, extra: readonly string[]): number {
  const flags = (['camera', 'trajectory', 'timestamps'] as const).flatMap((name) =>
    typeof video[name] === 'string' ? [`--${name}`, video[name]] : [],
  );
  const common = [
    '--model',
    sharedFile('models/yolo26n-seg.onnx'),
    '--out',
    join(scratch, 'run'),
    '--force',
    '--quiet',
  ];
  const start = performance.now();
  execFileSync(process.execPath, [main, 'run', video.input, ...flags, ...common, ...extra], { stdio: 'ignore' });
  return (performance.now() - start) / 1000;
}

try {
  for (const [name, ...extra] of [['scene'], ['xyz'], ['scene-a'], ['scene-a', '--objects-only']]) {
    const video = await CASES[name](scratch);
    const ours = secondsOf(packageFile('dist/cli/main.js'), video, extra);
    // The first release has no such flag, and never uses points with a trajectory.
    const theirs = against && secondsOf(against, video, []);
    const beside = theirs ? `, ${(ours / theirs).toFixed(2)} × the other's ${theirs.toFixed(1)} s` : '';
    console.log(`${[name, ...extra].join(' ')}: ${ours.toFixed(1)} s${beside}`);
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}

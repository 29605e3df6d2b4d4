import { join } from 'node:path';
import { readRun } from '../../io/run/run-files.js';
import { RUN_FILES } from '../../io/run/run-folder.js';
import { packageFile } from '../../support/package-files.js';
import type { RunOptions, RunResult } from './options.js';
import { run } from './run.js';

export type DemoOptions = Omit<RunOptions, 'input' | 'trajectory' | 'camera' | 'groundTruth'>;

export const DEMO_INPUTS = {
  input: packageFile('demo/clip.mp4'),
  trajectory: packageFile('demo/trajectory.txt'),
  camera: packageFile('demo/camera.yaml'),
  groundTruth: packageFile('demo/truth.txt'),
} as const;

/** Runs the pipeline on the demo clip. The default folder is the demo's own, so an earlier demo there is replaced. */
export async function runDemo(options: DemoOptions): Promise<RunResult> {
  if (options.out !== undefined) return run({ ...options, ...DEMO_INPUTS });
  const out = join('out', 'demo');
  const earlier = await readRun(join(out, RUN_FILES.run)).catch(() => undefined);
  return run({ ...options, ...DEMO_INPUTS, out, force: options.force || earlier?.inputs.input === DEMO_INPUTS.input });
}

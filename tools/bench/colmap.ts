/** Prints how much COLMAP's bundle adjuster changes the export of each run. Usage: colmap.ts RUN… */
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { evaluateTrajectory } from '../../src/evaluation/trajectory-error.js';
import type { TimedPose } from '../../src/geometry/se3.js';
import { readRunFolder } from '../../src/io/run/run-folder.js';
import { readTrajectory } from '../../src/io/trajectory/trajectory.js';
import { exportRun } from '../../src/pipeline/export/export.js';
import { adjustWithColmap } from './colmap-adjust.js';

for (const folder of process.argv.slice(2)) {
  const scratch = await mkdtemp(join(tmpdir(), 'gapslam-colmap-'));
  try {
    await exportRun({ run: folder, format: 'colmap', out: join(scratch, 'model') });
    const adjusted = adjustWithColmap('colmap', join(scratch, 'model'), join(scratch, 'adjusted'));
    const { costBefore, costAfter, observations, before, after } = adjusted;
    console.log(`${folder}: ${before.length} images, ${observations} observations`);
    console.log(`  COLMAP's cost: ${costBefore.toFixed(3)} px before, ${costAfter.toFixed(3)} after`);
    const { run, trajectory } = await readRunFolder(folder);
    if (!run.inputs.groundTruth) continue;
    const truth = await readTrajectory(run.inputs.groundTruth);
    const errorOf = (poses: readonly TimedPose[]): string => {
      const timed = poses.map((pose) => ({
        ...pose,
        time: trajectory[run.keyframeSources?.[pose.time - 1].pose ?? 0].time,
      }));
      return (100 * evaluateTrajectory(timed, truth).ape.rmse).toFixed(2);
    };
    console.log(`  Sim(3) ATE: ${errorOf(before)} cm before, ${errorOf(after)} after`);
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

/** Prints how well metres are recovered on scene 01, and up on the TUM sequences. Usage: scale.ts [CACHE] */
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { upFromCameras } from '../../src/export/up.js';
import { readTrajectory } from '../../src/io/trajectory.js';
import { sharedFile } from '../shared-data.js';
import { measureScale, runScene01 } from './scale-figures.js';

const percent = (fraction: number): string => `${(100 * fraction).toFixed(1)}%`;

const scratch = await mkdtemp(join(tmpdir(), 'gapslam-scale-'));
try {
  for (const trajectory of ['a', 'b'] as const) {
    await runScene01(trajectory, join(scratch, trajectory), process.argv[2] ?? join(scratch, 'cache'));
    const { distanceErrors, typical } = await measureScale(join(scratch, trajectory));
    console.log(`Scene 01, ORB-SLAM3 ${trajectory}`);
    for (const { pair, error } of distanceErrors) console.log(`  from the bowls' distance, ${pair}: ${percent(error)}`);
    console.log(`  from typical sizes: ${percent(typical.error)} (stated: ±${percent(typical.relativeSigma)})`);
  }
} finally {
  await rm(scratch, { recursive: true, force: true });
}

console.log("Up from the cameras' true orientations, against the motion capture's z");
for (const sequence of ['tum-fr1-xyz', 'tum-fr2-desk', 'tum-fr3-office']) {
  const up = upFromCameras(await readTrajectory(sharedFile('data', sequence, 'groundtruth.txt')));
  console.log(`  ${sequence}: ${((Math.acos(up[2]) * 180) / Math.PI).toFixed(1)}°`);
}

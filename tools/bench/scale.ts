/** Prints how well metres and up are recovered on real sequences. Usage: scale.ts [CACHE [SEED]] */
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { upFromCameras } from '../../src/export/up.js';
import { readTrajectory } from '../../src/io/trajectory/trajectory.js';
import { run } from '../../src/pipeline/run/run.js';
import { sharedFile } from '../shared-data.js';
import { measureScale, measureTypicalScale, runScene01, type ScaleFigures } from './scale-figures.js';

const percent = (fraction: number): string => `${(100 * fraction).toFixed(1)}%`;

const describeTypical = ({ error, relativeSigma }: ScaleFigures['typical']): string =>
  `  from typical sizes: ${percent(error)} (stated: ±${percent(relativeSigma)})`;

const seed = Number(process.argv[3] ?? 0);
const scratch = await mkdtemp(join(tmpdir(), 'gapslam-scale-'));
try {
  for (const trajectory of ['a', 'b'] as const) {
    await runScene01(trajectory, join(scratch, trajectory), process.argv[2] ?? join(scratch, 'cache'), seed);
    const { distanceErrors, typical } = await measureScale(join(scratch, trajectory));
    console.log(`Scene 01, ORB-SLAM3 ${trajectory}`);
    for (const { pair, error } of distanceErrors) console.log(`  from the bowls' distance, ${pair}: ${percent(error)}`);
    console.log(describeTypical(typical));
  }
  for (const [sequence, detections] of [
    ['tum-fr2-desk', 'detections.json'],
    ['tum-fr3-office', 'detections'],
  ]) {
    const file = (name: string): string => sharedFile('data', sequence, name);
    const inputs = {
      trajectory: file('trajectories/orbslam2-a.txt'),
      camera: file('camera.yaml'),
      detections: file(detections),
    };
    const { out } = await run({ ...inputs, seed, out: join(scratch, sequence) });
    console.log(
      `${sequence}, ORB-SLAM2 a\n${describeTypical(await measureTypicalScale(out, file('groundtruth.txt')))}`,
    );
  }
} finally {
  await rm(scratch, { recursive: true, force: true });
}

console.log("Up from the cameras' true orientations, against the motion capture's z");
for (const sequence of ['tum-fr1-xyz', 'tum-fr2-desk', 'tum-fr3-office']) {
  const up = upFromCameras(await readTrajectory(sharedFile('data', sequence, 'groundtruth.txt')));
  console.log(`  ${sequence}: ${((Math.acos(up[2]) * 180) / Math.PI).toFixed(1)}°`);
}

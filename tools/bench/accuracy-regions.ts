import { fixed } from '../../src/evaluation/tables.js';
import { evaluateTrajectory } from '../../src/evaluation/trajectory-error.js';
import { distance } from '../../src/geometry/vector.js';
import { readTrueMap } from '../../src/io/truth/true-objects.js';
import { largestEigenvalue } from '../../src/linalg/dense.js';
import { assignOneToOne } from '../../src/objects/assignment.js';
import { transformObject } from '../../src/objects/beliefs.js';
import { sharedFile } from '../shared-data.js';
import { holds } from './office-score.js';
import { estimate, type Recording, type Sequence } from './sequences.js';

/** The detector's names for the listed classes. The cap has none. */
const NAMES: Record<string, readonly string[]> = {
  coffee_mug: ['cup'],
  soda_can: ['cup', 'bottle'],
  tv: ['tv', 'laptop'],
  cap: [],
};
/** A mapped object of the right class within this many metres is taken for the listed one. */
const FARTHEST = 1;

/** How far off a list says that it may be, in metres, which is taken for 2σ. Scene 01's list states nothing. */
const statedError = (isTum: boolean, label: string): number => (isTum ? (label === 'chair' ? 0.2 : 0.04) : 0);

/** For each listed object of a real scene: how far it was mapped from the truth, and whether its region says so. */
export async function describeRegions({ isTum }: Sequence, recording: Recording, seed: number): Promise<string> {
  const file = isTum ? 'tum-fr1-xyz/boxes.json' : 'rgbd-scenes-v2/scene_01.objects.json';
  const listed = (await readTrueMap(sharedFile('data', file))).objects;
  const lines: string[] = [];
  for (const enabled of [false, true]) {
    const { result, path } = estimate(recording, { shapes: { enabled } }, seed);
    const { truthFromEstimate } = evaluateTrajectory(path, recording.truth);
    const mapped = result.objects.map((object) => transformObject(truthFromEstimate, object));
    const pairings = listed.flatMap((left) =>
      mapped
        .filter(({ label }) => (NAMES[left.label] ?? [left.label]).includes(label))
        .map((right) => ({ left, right, cost: distance(left.position, right.position) - FARTHEST })),
    );
    const parts = assignOneToOne(pairings).map(({ left, right, cost }) => {
      const sigma = Math.sqrt(largestEigenvalue(right.covariance.flat()));
      const mark = holds(right, left.position, statedError(isTum, left.label) / 2) ? '' : ' ✗';
      return `${left.label} ${fixed(100 * (cost + FARTHEST), 1)} ± ${fixed(100 * sigma, 1)}${mark}`;
    });
    lines.push(`${enabled ? 'Shaped' : 'Unshaped'}: ${parts.join(', ')}.`);
  }
  return lines.join(' ');
}

import * as se3 from '../../src/geometry/se3.js';
import * as sim3 from '../../src/geometry/sim3.js';
import * as so3 from '../../src/geometry/so3.js';
import { centroid, distance, normalize, scale } from '../../src/geometry/vector.js';
import { DEGREE } from '../../src/objects/odometry-noise.js';
import type { Random } from '../../src/support/random.js';
import { quantile, rootMeanSquare } from '../../src/support/statistics.js';
import { normalVector } from '../simulator/odometry.js';
import type { Footage } from './sequences.js';

/**
 * A copy of a path with one to three faults at random times, which later poses inherit: a jump of 2% to 40% of the
 * path's radius, a kink of 2° to 20°, or a change of scale by a factor of up to 1.8 either way.
 */
export function spoilPath(poses: readonly se3.TimedPose[], random: Random): se3.TimedPose[] {
  const positions = poses.map(({ worldFromCamera }) => worldFromCamera.translation);
  const centre = centroid(positions);
  const radius = rootMeanSquare(positions.map((position) => distance(position, centre)));
  const faults = new Map<number, sim3.Similarity>();
  for (let count = Math.floor(random.between(1, 4)); count > 0; count--) {
    const direction = normalize(normalVector(random, 1));
    const kinds = [
      { translation: scale(direction, radius * random.between(0.02, 0.4)) },
      { rotation: so3.exp(scale(direction, random.between(2, 20) * DEGREE)) },
      { scale: random.between(1.1, 1.8) ** Math.sign(direction[0]) },
    ];
    const kind = kinds[Math.floor(random.between(0, kinds.length))];
    faults.set(Math.floor(random.between(0.05, 0.95) * poses.length), { ...sim3.identity, ...kind });
  }
  let pose = { ...poses[0].worldFromCamera, scale: 1 };
  return poses.map(({ time, worldFromCamera }, index) => {
    const step = se3.between(poses[Math.max(0, index - 1)].worldFromCamera, worldFromCamera);
    pose = sim3.compose(sim3.compose(pose, { ...step, scale: 1 }), faults.get(index) ?? sim3.identity);
    return { time, worldFromCamera: { rotation: pose.rotation, translation: pose.translation } };
  });
}

export const spoilt = (footage: Footage, random: Random): Footage => ({
  ...footage,
  poses: spoilPath(footage.poses, random),
});

/** A random 70% of the poses. */
export function thinned(footage: Footage, random: Random): Footage {
  const draws = footage.poses.map(() => random.uniform());
  const limit = quantile(draws, 0.7);
  const isKept = (_: unknown, pose: number): boolean => draws[pose] <= limit;
  return { ...footage, poses: footage.poses.filter(isKept), seen: footage.seen.filter(isKept) };
}

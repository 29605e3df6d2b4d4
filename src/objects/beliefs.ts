import { particleMoments } from '../gapslam/particles.js';
import { transformBox } from '../geometry/box.js';
import { covarianceEllipsoid } from '../geometry/ellipsoid.js';
import * as sim3 from '../geometry/sim3.js';
import * as so3 from '../geometry/so3.js';
import { add, scale, type Vec3 } from '../geometry/vector.js';
import { toRows } from '../linalg/dense.js';
import type { Smoother } from '../smoother/smoother.js';
import type { Random } from '../support/random.js';
import type { OnlineObject } from './online/online-object.js';
import type { BeliefSnapshot, MapObject } from './results.js';

/** Particles kept per snapshot, and samples per object in a map. */
const SNAPSHOT_PARTICLES = 200;
const MAP_SAMPLES = 1000;

export const toVec3 = (values: ArrayLike<number>, at = 0): Vec3 => [values[at], values[at + 1], values[at + 2]];

/** At most `count` of the points stored one after another, evenly spread. */
export function thinPoints(points: Float64Array, count = MAP_SAMPLES): Vec3[] {
  const total = points.length / 3;
  const kept = Math.min(count, total);
  // The drift of the offset keeps the choice from always taking the same rank within each path's samples.
  const stride = total / kept;
  return Array.from({ length: kept }, (_, rank) =>
    toVec3(points, 3 * Math.floor((rank + ((rank * 0.618034) % 1)) * stride)),
  );
}

/** An online object in the map's frame. One that is not Gaussian is described by `particles`. */
export function describeOnline(
  smoother: Smoother,
  { id, landmark, votes, sightings }: OnlineObject,
  particles = landmark.particles,
  sampleCount = MAP_SAMPLES,
): MapObject {
  const moments = particles && particleMoments(particles, 3);
  return {
    id,
    label: votes.winner,
    position: toVec3(moments ? moments.mean : smoother.estimate(landmark.key)),
    covariance: toRows(moments ? moments.covariance : smoother.covariance([landmark.key]), 3),
    gaussian: !particles,
    observations: sightings.length,
    ...(particles && { samples: thinPoints(particles, sampleCount) }),
  };
}

export function snapshotOf(worldFromMap: sim3.Similarity, smoother: Smoother, object: OnlineObject): BeliefSnapshot {
  const { id, label, position, covariance, gaussian } = transformObject(
    worldFromMap,
    describeOnline(smoother, object, undefined, 0),
  );
  const points = object.landmark.particles;
  const snapshot = { id, label, position, covariance, gaussian };
  return points ? { ...snapshot, particles: thinAndMove(worldFromMap, points) } : snapshot;
}

function thinAndMove(worldFromMap: sim3.Similarity, points: Float64Array): Float32Array {
  const matrix = so3.toMatrix(worldFromMap.rotation);
  const particles = new Float32Array(Math.min(points.length, 3 * SNAPSHOT_PARTICLES));
  for (let write = 0; write < particles.length; write += 3) {
    const read = 3 * Math.floor((write * points.length) / (3 * particles.length));
    for (let row = 0; row < 3; row++) {
      const turned =
        matrix[3 * row] * points[read] +
        matrix[3 * row + 1] * points[read + 1] +
        matrix[3 * row + 2] * points[read + 2];
      particles[write + row] = worldFromMap.scale * turned + worldFromMap.translation[row];
    }
  }
  return particles;
}

/** s² R C Rᵀ, exactly symmetric. */
export function transformCovariance(
  { rotation, scale: factor }: sim3.Similarity,
  covariance: MapObject['covariance'],
): number[][] {
  const turn = so3.toMatrix(rotation);
  const result: number[][] = [[], [], []];
  for (let i = 0; i < 3; i++) {
    for (let j = 0; j <= i; j++) {
      let total = 0;
      for (let k = 0; k < 3; k++) {
        const row = covariance[k];
        total += turn[3 * i + k] * (row[0] * turn[3 * j] + row[1] * turn[3 * j + 1] + row[2] * turn[3 * j + 2]);
      }
      result[i][j] = result[j][i] = factor * factor * total;
    }
  }
  return result;
}

/** The same belief in another frame and unit. */
export function transformObject(newFromOld: sim3.Similarity, object: MapObject): MapObject {
  const { samples, extent, box, former } = object;
  return {
    ...object,
    position: sim3.apply(newFromOld, object.position),
    covariance: transformCovariance(newFromOld, object.covariance),
    ...(samples && { samples: samples.map((sample) => sim3.apply(newFromOld, sample)) }),
    ...(extent && {
      extent: {
        semiAxes: scale(extent.semiAxes, newFromOld.scale),
        rotation: so3.compose(newFromOld.rotation, extent.rotation),
      },
    }),
    ...(box && { box: transformBox(newFromOld, box) }),
    ...(former && {
      former: {
        position: sim3.apply(newFromOld, former.position),
        ...(former.box && { box: transformBox(newFromOld, former.box) }),
      },
    }),
  };
}

export const sameBelief = (a: MapObject, b: MapObject): boolean =>
  a.position === b.position && a.covariance === b.covariance && a.samples === b.samples;

/** Draws from what an object states about itself: its samples if it has any, and else its Gaussian. */
export function sampleBelief({ position, covariance, samples }: MapObject, count: number, random: Random): Vec3[] {
  if (samples?.length)
    return Array.from({ length: count }, () => samples[Math.floor(random.between(0, samples.length))]);
  const { semiAxes, rotation } = covarianceEllipsoid(covariance);
  return Array.from({ length: count }, () =>
    add(position, so3.apply(rotation, toVec3(semiAxes.map((sigma) => sigma * random.normal())))),
  );
}

import { evaluateTrajectory } from '../../src/evaluation/trajectory-error.js';
import * as sim3 from '../../src/geometry/sim3.js';
import { distance, dot, subtract, type Vec3 } from '../../src/geometry/vector.js';
import { solveSymmetric } from '../../src/linalg/dense.js';
import { toVec3 } from '../../src/objects/beliefs.js';
import type { SlamOptionsInput } from '../../src/objects/options.js';
import type { MapObject } from '../../src/objects/results.js';
import { mean } from '../../src/support/statistics.js';
import { type OfficeOptions, simulateOffice } from '../simulator/office.js';
import { estimate, pathError } from './sequences.js';

export interface OfficeScore {
  /** Sim(3) ATE in centimetres. */
  readonly input: number;
  readonly output: number;
  /** True objects that are in the map, further copies of them, and mapped objects that are made of false detections. */
  readonly found: number;
  readonly duplicates: number;
  readonly spurious: number;
  /** Groups of objects that were taken for ones seen at least 50 keyframes before. */
  readonly loops: number;
  /** Mapped objects that join true ones which stand metres apart. */
  readonly fused: number;
  /** True objects that are flagged as moved, and did or did not move. */
  readonly movedFlagged: number;
  readonly stillFlagged: number;
  /** The share of Gaussian objects whose 95% region holds the truth. */
  readonly covered: number;
}

const CHI2_95 = 7.815;
const FAR_APART = 2;

/** Whether an object's 95% region holds a true position, which is itself good to `sigma` on each axis. */
export function holds({ position, covariance }: MapObject, truth: Vec3, sigma = 0): boolean {
  const miss = subtract(position, truth);
  const widened = covariance.flat().map((entry, at) => entry + (at % 4 === 0 ? sigma ** 2 : 0));
  const weighted = solveSymmetric(widened, miss);
  return weighted !== undefined && dot(miss, toVec3(weighted)) < CHI2_95;
}

export function scoreOffice(office: Partial<OfficeOptions>, options: SlamOptionsInput = {}): OfficeScore {
  const { camera, keyframes, truth, objects, sources } = simulateOffice(office);
  const keyframeIndices = keyframes.map((_, index) => index);
  const { result, path, error } = estimate({ camera, keyframes, poses: keyframes, keyframeIndices, truth }, options);
  const mapFromTruth = sim3.inverse(evaluateTrajectory(path, truth).truthFromEstimate);
  const seen = result.fates.flatMap((fates, keyframe) =>
    fates.map(({ objectId }, index) => ({ objectId, source: sources[keyframe][index] })),
  );
  const mapped = result.objects.map((object) => {
    const counts = new Map<number | undefined, number>();
    for (const { objectId, source } of seen)
      if (objectId === object.id) counts.set(source, (counts.get(source) ?? 0) + 1);
    const [[main], ...others] = [...counts].sort((a, b) => b[1] - a[1]);
    const real = main === undefined ? undefined : objects[main];
    const fused = others.some(
      ([source, count]) =>
        real && source !== undefined && count >= 3 && distance(objects[source].position, real.position) > FAR_APART,
    );
    return { object, real, fused };
  });
  const found = new Set(mapped.flatMap(({ real }) => real ?? []));
  const flagged = [
    ...new Set(mapped.flatMap(({ object, real }) => (real && object.flags?.includes('moved') ? real : []))),
  ];
  const covered = mapped.flatMap(({ object, real }) => {
    if (!real || real.moved || !object.gaussian) return [];
    return Number(holds(object, sim3.apply(mapFromTruth, real.position)));
  });
  const spurious = mapped.filter(({ real }) => !real).length;
  return {
    input: pathError(keyframes, truth),
    output: error,
    loops: (result.calibration.loops ?? []).filter(({ from, to }) => to - from >= 50).length,
    found: found.size,
    duplicates: mapped.length - spurious - found.size,
    spurious,
    fused: mapped.filter(({ fused }) => fused).length,
    movedFlagged: flagged.filter(({ moved }) => moved).length,
    stillFlagged: flagged.filter(({ moved }) => !moved).length,
    covered: mean(covered),
  };
}

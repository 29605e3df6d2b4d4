import type { Vec3 } from '../../../geometry/vector.js';
import { evaluate, type Factor, type Key } from '../../../smoother/factor.js';
import { sum } from '../../../support/statistics.js';
import { toVec3 } from '../../beliefs.js';
import type { Draft } from '../draft.js';
import type { Problem } from '../problem.js';
import type { PathGauge } from './path-gauge.js';

/** How uncertain the aligned path is along one pattern of displacement, and how the map moves with it. */
export interface Sway {
  /** Of the sum of the cameras' displacements, weighted by the pattern, if all objects err independently. */
  readonly variance: number;
  /** The same sum's variance from the objects alone, if they all erred so as to push it the same way. */
  readonly concerted: number;
  /** The covariance of that sum with each camera's position, and with each trail's. */
  readonly cameras: readonly Vec3[];
  readonly trails: readonly Vec3[];
}

/** A path's error lies mostly in a few slow bends. This many are found, by this many rounds of subspace iteration. */
const PRINCIPAL_SWAYS = 4;
const ROUNDS = 3;

const dot = (a: readonly number[], b: ArrayLike<number>): number => sum(a.map((value, index) => value * b[index]));

/**
 * The ways in which a solved problem's path can be wrong. A pattern has three numbers for each camera.
 *
 * @example
 * const { variance, concerted } = new Sways(draft, problem, gauge).along(correction);
 */
export class Sways {
  readonly #draft: Draft;
  readonly #problem: Problem;
  readonly #gauge: PathGauge;
  /** Where the step of each pose, object and knot starts in a response, and its size. */
  readonly #places = new Map<Key, { start: number; size: number }>();
  /** By trail: the rows of its factors' weighted Jacobians, with the place in a response of each column. */
  readonly #rows: { entries: number[]; columns: number[] }[][];

  constructor(draft: Draft, problem: Problem, gauge: PathGauge) {
    this.#draft = draft;
    this.#problem = problem;
    this.#gauge = gauge;
    let start = 0;
    const place = (key: Key, size: number): void => {
      this.#places.set(key, { start, size });
      start += size;
    };
    for (const key of problem.poses) place(key, 7);
    for (const { key } of problem.terms) place(key, 3);
    for (const { keys } of problem.terms.flatMap(({ offsets }) => offsets)) place(keys[0], 2);
    this.#rows = problem.terms.map(({ centres, offsets }) =>
      [...centres, ...offsets].flatMap((factor) => this.#rowsOf(factor)),
    );
  }

  along(pattern: readonly number[]): Sway {
    const response = this.#respond(pattern, [...this.#places.keys()]);
    const { cameras, trails } = this.#align(response);
    const pushes = this.#rows.map((rows) => {
      let squared = 0;
      for (const { entries, columns } of rows) {
        let product = 0;
        for (let k = 0; k < entries.length; k++) product += entries[k] * response[columns[k]];
        squared += product * product;
      }
      return Math.sqrt(squared);
    });
    return { variance: Math.max(0, dot(pattern, cameras.flat())), concerted: sum(pushes) ** 2, cameras, trails };
  }

  /** Along the orthonormal patterns of most variance. */
  principal(): Sway[] {
    const { poses, terms } = this.#problem;
    const keys = [...poses, ...terms.map(({ key }) => key)];
    let patterns = Array.from({ length: PRINCIPAL_SWAYS }, (_, rank) =>
      poses.flatMap((_, keyframe) =>
        [0, 1, 2].map((axis) => Math.cos(((rank + 2) * 3 * keyframe) / poses.length + 2 * axis * (rank + 1))),
      ),
    );
    for (let round = 0; round < ROUNDS; round++)
      patterns = orthonormal(patterns.map((pattern) => this.#align(this.#respond(pattern, keys)).cameras.flat()));
    return patterns.map((pattern) => this.along(pattern)).filter(({ variance }) => variance > 0);
  }

  #respond(pattern: readonly number[], wanted: readonly Key[]): Float64Array {
    const { smoother, poses } = this.#problem;
    const weights = poses.flatMap((_, keyframe) => [0, 0, 0, ...toVec3(pattern, 3 * keyframe), 0]);
    return smoother.covarianceTimes(poses, this.#gauge.weightsOnAligned(weights), wanted);
  }

  #align(response: Float64Array): Pick<Sway, 'cameras' | 'trails'> {
    const { poses } = this.#draft;
    const aligned = this.#gauge.aligner(response.subarray(0, 7 * poses.length));
    return {
      cameras: poses.map(({ translation }, keyframe) => aligned(translation, toVec3(response, 7 * keyframe + 3))),
      trails: this.#problem.terms.map(({ trail }, index) =>
        aligned(trail.position, toVec3(response, 7 * poses.length + 3 * index)),
      ),
    };
  }

  #rowsOf(factor: Factor): { entries: number[]; columns: number[] }[] {
    const { smoother } = this.#problem;
    const columns = factor.keys.flatMap((key) => {
      const { start, size } = this.#places.get(key) as { start: number; size: number };
      return Array.from({ length: size }, (_, k) => start + k);
    });
    const stride = columns.length + 1;
    const system = new Float64Array(factor.rows * stride);
    const at = factor.keys.map((key) => smoother.locate(key));
    const squared = evaluate(factor, smoother.values, at, system, stride, true);
    const gain = Math.sqrt(factor.kernel?.weight(squared) ?? 1);
    return Array.from({ length: factor.rows }, (_, row) => ({
      entries: columns.map((_, k) => gain * system[row * stride + k]),
      columns,
    }));
  }
}

/** Gram-Schmidt. Vectors that add no direction are dropped. */
function orthonormal(vectors: readonly number[][]): number[][] {
  const basis: number[][] = [];
  for (const vector of vectors) {
    const rest = basis.reduce((left, axis) => {
      const part = dot(left, axis);
      return left.map((value, index) => value - part * axis[index]);
    }, vector);
    const length = Math.sqrt(dot(rest, rest));
    if (length > 1e-6 * Math.sqrt(dot(vector, vector))) basis.push(rest.map((value) => value / length));
  }
  return basis;
}

import * as se2 from '../../src/geometry/se2.js';
import type { Vec2 } from '../../src/geometry/vector.js';
import { Random } from '../../src/support/random.js';
import { mean, sum } from '../../src/support/statistics.js';
import { disturbedMotion, type RangeReading, type RangeStep } from './range-problem.js';
import { effectiveShare, normalizedWeights, resample } from './weights.js';

/** One joint hypothesis. Its arrays are replaced and never changed, so copies may share them. */
interface State {
  /** Three standard normal values per step, which disturb its odometry. */
  readonly noise: readonly number[];
  readonly path: readonly se2.Pose2[];
  /** Each landmark relative to the position from which it was first seen. */
  readonly offsets: readonly Vec2[];
}

interface Reading extends RangeReading {
  readonly step: number;
  /** The power to which its likelihood is raised: it climbs from 0 to 1 as the reading is brought in. */
  power: number;
}

/** Each rise of a power keeps this effective share of the particles. */
const KEPT_SHARE = 0.7;

/**
 * Draws from the joint posterior of path and landmarks by tempered sequential Monte Carlo, with a flat prior on
 * landmarks. It linearises nothing and shares no inference code with GAPSLAM, so it can be the judge of it.
 *
 * @example
 * const sampler = new ReferenceSampler({ particles: 4000 }, 1);
 * for (const step of problem.steps) sampler.add(step);
 * const [first] = sampler.landmarkSamples();
 */
export class ReferenceSampler {
  readonly #random: Random;
  readonly #sweeps: number;
  readonly #steps: RangeStep[] = [];
  /** By landmark. The first of each anchors its offset. */
  readonly #readings: Reading[][] = [];
  #states: State[];

  /** `sweeps` is the number of Metropolis passes over path and landmarks after each resampling. */
  constructor({ particles = 4000, sweeps = 4 } = {}, seed = 0) {
    this.#random = new Random(seed, 400);
    this.#sweeps = sweeps;
    this.#states = Array.from({ length: particles }, () => ({ noise: [], path: [], offsets: [] }));
  }

  add(step: RangeStep): void {
    this.#steps.push(step);
    this.#states = this.#states.map(({ noise, path, offsets }) => {
      const [a, b, c] = [this.#random.normal(), this.#random.normal(), this.#random.normal()];
      const pose = se2.compose(path.at(-1) ?? se2.identity, disturbedMotion(step, a, b, c));
      return { noise: [...noise, a, b, c], path: [...path, pose], offsets };
    });
    for (const given of step.readings) {
      const reading = { ...given, step: this.#steps.length - 1, power: 0 };
      if (reading.landmark === this.#readings.length) this.#addLandmark(reading);
      else this.#temper(reading);
    }
  }

  meanPath(): Vec2[] {
    const average = (step: number, axis: number): number => mean(this.#states.map(({ path }) => path[step][axis]));
    return this.#steps.map((_, step) => [average(step, 0), average(step, 1)]);
  }

  /** For each landmark, one draw per particle. */
  landmarkSamples(): Vec2[][] {
    return this.#readings.map(([{ step }], landmark) =>
      this.#states.map(
        ({ path, offsets }): Vec2 => [path[step][0] + offsets[landmark][0], path[step][1] + offsets[landmark][1]],
      ),
    );
  }

  /** A first reading says nothing of the path, and its ring can be drawn exactly: the radius has density ∝ r·N(r). */
  #addLandmark(reading: Reading): void {
    this.#readings.push([{ ...reading, power: 1 }]);
    this.#states = this.#states.map((state) => {
      let radius = 0;
      while (radius < this.#random.uniform() * (reading.range + 8 * reading.sigma)) {
        radius = reading.range + reading.sigma * this.#random.normal();
      }
      const angle = this.#random.between(0, 2 * Math.PI);
      return { ...state, offsets: [...state.offsets, [radius * Math.cos(angle), radius * Math.sin(angle)]] };
    });
  }

  #temper(reading: Reading): void {
    this.#readings[reading.landmark].push(reading);
    while (reading.power < 1) {
      const costs = this.#states.map(({ path, offsets }) =>
        this.#readingCost(reading, path, offsets[reading.landmark]),
      );
      const weightsAt = (rise: number): number[] => normalizedWeights(costs.map((cost) => -rise * cost));
      let rise = 1 - reading.power;
      while (effectiveShare(weightsAt(rise)) < KEPT_SHARE) rise *= 0.8;
      reading.power = rise === 1 - reading.power ? 1 : reading.power + rise;
      const survivors = resample(this.#states, weightsAt(rise), costs.length, this.#random);
      this.#states = survivors.map((state) => this.#rejuvenated(state));
    }
  }

  #readingCost({ landmark, step, range, sigma }: Reading, path: State['path'], offset: Vec2): number {
    const anchor = path[this.#readings[landmark][0].step];
    const x = anchor[0] + offset[0] - path[step][0];
    const y = anchor[1] + offset[1] - path[step][1];
    return ((Math.sqrt(x * x + y * y) - range) / sigma) ** 2 / 2;
  }

  #landmarkCost(landmark: number, path: State['path'], offset: Vec2): number {
    let cost = 0;
    for (const reading of this.#readings[landmark]) cost += reading.power * this.#readingCost(reading, path, offset);
    return cost;
  }

  #rejuvenated(start: State): State {
    let state = start;
    for (let sweep = 0; sweep < this.#sweeps; sweep++) {
      state = this.#withPathMoved(state);
      state = {
        ...state,
        offsets: state.offsets.map((offset, landmark) => this.#movedLandmark(landmark, state.path, offset)),
      };
    }
    return state;
  }

  /** A preconditioned Crank-Nicolson move. It leaves the odometry's prior invariant, so only the ranges decide. */
  #withPathMoved(state: State): State {
    const angle = this.#random.between(0.1, 0.8);
    const [keep, fresh] = [Math.cos(angle), Math.sin(angle)];
    const noise = state.noise.map((value) => keep * value + fresh * this.#random.normal());
    let pose = se2.identity;
    const path = this.#steps.map((step, index) => {
      pose = se2.compose(pose, disturbedMotion(step, noise[3 * index], noise[3 * index + 1], noise[3 * index + 2]));
      return pose;
    });
    const cost = (poses: State['path']): number =>
      sum(state.offsets.map((offset, landmark) => this.#landmarkCost(landmark, poses, offset)));
    return this.#accepts(cost(path) - cost(state.path)) ? { ...state, noise, path } : state;
  }

  /** Small shifts, turns of every size about the anchor, and jumps between mirror modes. All are symmetric. */
  #movedLandmark(landmark: number, path: State['path'], start: Vec2): Vec2 {
    const random = this.#random;
    const readings = this.#readings[landmark];
    const [anchor, other] = [path[readings[0].step], path[readings[random.integer(readings.length)].step]];
    const turned = (offset: Vec2, angle: number): Vec2 => se2.apply([0, 0, angle], offset);
    const shift = (): number => readings[0].sigma * 0.7 * random.normal();
    const moves: ((offset: Vec2) => Vec2)[] = [
      ([x, y]) => [x + shift(), y + shift()],
      (offset) => turned(offset, 0.005 * 600 ** random.uniform() * random.normal()),
      ([x, y]) => turned([x, -y], 2 * Math.atan2(other[1] - anchor[1], other[0] - anchor[0])),
    ];
    let [offset, cost] = [start, this.#landmarkCost(landmark, path, start)];
    for (const move of moves) {
      const proposal = move(offset);
      const proposalCost = this.#landmarkCost(landmark, path, proposal);
      if (this.#accepts(proposalCost - cost)) [offset, cost] = [proposal, proposalCost];
    }
    return offset;
  }

  #accepts(costRise: number): boolean {
    return Math.log(this.#random.uniform()) < -costRise;
  }
}

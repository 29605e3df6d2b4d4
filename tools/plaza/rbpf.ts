import * as se2 from '../../src/geometry/se2.js';
import type { Vec2 } from '../../src/geometry/vector.js';
import { Random } from '../../src/support/random.js';
import { mean, sum } from '../../src/support/statistics.js';
import { disturbedMotion, type RangeReading, type RangeStep } from './range-problem.js';
import { effectiveShare, normalizedWeights, resample } from './weights.js';

export interface RbpfOptions {
  readonly particles: number;
  /** The greatest distance between neighbouring Gaussians on a new ring, in the graph's unit. */
  readonly spacing: number;
  /** A Gaussian whose share of its landmark falls under this is dropped. */
  readonly leastWeight: number;
}

/** The settings that the paper's authors compared against. */
const PAPER_SETTINGS: RbpfOptions = { particles: 50, spacing: 5, leastWeight: 0.004 };
/** A new Gaussian's σ along its ring, over the distance to the next. */
const OVERLAP = 0.4;
const RESAMPLE_BELOW = 0.8;

/** One Gaussian of a landmark's mixture: mean, covariance entries and weight. */
type Mode = Readonly<Record<'x' | 'y' | 'xx' | 'xy' | 'yy' | 'weight', number>>;

/** Particles that descend from one ancestor share the start of their trail. */
interface Trail {
  readonly pose: se2.Pose2;
  readonly earlier?: Trail;
}

interface Particle {
  readonly trail?: Trail;
  readonly mixtures: readonly (readonly Mode[])[];
  readonly logWeight: number;
}

/**
 * A Rao-Blackwellised particle filter whose landmarks are sums of Gaussians, each updated by an extended Kalman
 * filter (Blanco, Fernández-Madrigal and González, IROS 2008).
 *
 * @example
 * const filter = new SumOfGaussiansRbpf({}, 1);
 * for (const step of problem.steps) filter.add(step);
 * const path = filter.meanPath();
 */
export class SumOfGaussiansRbpf {
  readonly #options: RbpfOptions;
  readonly #random: Random;
  readonly #sampling: Random;
  #particles: Particle[];

  constructor(options: Partial<RbpfOptions> = {}, seed = 0) {
    this.#options = { ...PAPER_SETTINGS, ...options };
    this.#random = new Random(seed, 300);
    this.#sampling = new Random(seed, 301);
    this.#particles = Array.from({ length: this.#options.particles }, () => ({ mixtures: [], logWeight: 0 }));
  }

  add(step: RangeStep): void {
    const weights = this.#weights();
    if (effectiveShare(weights) < RESAMPLE_BELOW) {
      const survivors = resample(this.#particles, weights, weights.length, this.#random);
      this.#particles = survivors.map((particle) => ({ ...particle, logWeight: 0 }));
    }
    this.#particles = this.#particles.map((particle) => this.#advanced(particle, step));
  }

  meanPath(): Vec2[] {
    const weights = this.#weights();
    const path: Vec2[] = [];
    for (let trails = this.#particles.flatMap(({ trail }) => trail ?? []); trails.length > 0; ) {
      const average = (axis: number): number => sum(trails.map(({ pose }, index) => weights[index] * pose[axis]));
      path.push([average(0), average(1)]);
      trails = trails.flatMap(({ earlier }) => earlier ?? []);
    }
    return path.reverse();
  }

  /** `count` draws for each landmark. */
  sampleLandmarks(count: number): Vec2[][] {
    const random = this.#sampling;
    const drawn = resample(this.#particles, this.#weights(), count, random);
    return drawn[0].mixtures.map((_, landmark) =>
      drawn.map(({ mixtures }): Vec2 => {
        const modes = mixtures[landmark];
        const [{ x, y, xx, xy, yy }] = resample(
          modes,
          modes.map(({ weight }) => weight),
          1,
          random,
        );
        const offset = Math.sqrt(xx) * random.normal();
        return [x + offset, y + (xy / xx) * offset + Math.sqrt(yy - (xy * xy) / xx) * random.normal()];
      }),
    );
  }

  get modesPerLandmark(): number {
    return mean(this.#particles.flatMap(({ mixtures }) => mixtures.map((modes) => modes.length)));
  }

  #weights(): number[] {
    return normalizedWeights(this.#particles.map(({ logWeight }) => logWeight));
  }

  #advanced(particle: Particle, step: RangeStep): Particle {
    const motion = disturbedMotion(step, this.#random.normal(), this.#random.normal(), this.#random.normal());
    const pose = se2.compose(particle.trail?.pose ?? se2.identity, motion);
    const mixtures = [...particle.mixtures];
    let { logWeight } = particle;
    for (const reading of step.readings) {
      if (reading.landmark === mixtures.length) {
        mixtures.push(ring(pose, reading, this.#options.spacing));
        continue;
      }
      const updates = mixtures[reading.landmark].map((mode) => kalmanUpdate(mode, pose, reading));
      const shares = normalizedWeights(updates.map(({ logEvidence }) => logEvidence));
      const best = shares.indexOf(Math.max(...shares));
      logWeight += updates[best].logEvidence - Math.log(shares[best]);
      const kept = shares.map((share, index) => (share >= this.#options.leastWeight || index === best ? share : 0));
      const total = sum(kept);
      mixtures[reading.landmark] = updates.flatMap(({ mode }, index) =>
        kept[index] > 0 ? { ...mode, weight: kept[index] / total } : [],
      );
    }
    return { trail: { pose, earlier: particle.trail }, mixtures, logWeight };
  }
}

function ring([x, y]: se2.Pose2, { range, sigma }: RangeReading, spacing: number): Mode[] {
  const count = 2 * Math.ceil((Math.PI * range) / spacing);
  const [across, along] = [sigma ** 2, ((OVERLAP * 2 * Math.PI * range) / count) ** 2];
  return Array.from({ length: count }, (_, index) => {
    const [cos, sin] = [Math.cos((2 * Math.PI * index) / count), Math.sin((2 * Math.PI * index) / count)];
    return {
      x: x + range * cos,
      y: y + range * sin,
      xx: across * cos * cos + along * sin * sin,
      xy: (across - along) * cos * sin,
      yy: across * sin * sin + along * cos * cos,
      weight: 1 / count,
    };
  });
}

/** `logEvidence` is the mode's old weight times the likelihood of the reading, up to a constant. */
function kalmanUpdate(
  mode: Mode,
  pose: se2.Pose2,
  { range, sigma }: RangeReading,
): { mode: Mode; logEvidence: number } {
  const { x, y, xx, xy, yy, weight } = mode;
  const predicted = Math.hypot(x - pose[0], y - pose[1]);
  const [cos, sin] = [(x - pose[0]) / predicted, (y - pose[1]) / predicted];
  const [crossX, crossY] = [xx * cos + xy * sin, xy * cos + yy * sin];
  const variance = crossX * cos + crossY * sin + sigma * sigma;
  const innovation = range - predicted;
  return {
    mode: {
      x: x + (crossX * innovation) / variance,
      y: y + (crossY * innovation) / variance,
      xx: xx - (crossX * crossX) / variance,
      xy: xy - (crossX * crossY) / variance,
      yy: yy - (crossY * crossY) / variance,
      weight,
    },
    logEvidence: Math.log(weight) - (Math.log(variance) + (innovation * innovation) / variance) / 2,
  };
}

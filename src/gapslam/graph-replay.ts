import * as se2 from '../geometry/se2.js';
import * as se3 from '../geometry/se3.js';
import { toRows, whitenerOf } from '../linalg/dense.js';
import type { Key } from '../smoother/factor.js';
import type { SolveSummary } from '../smoother/levenberg-marquardt.js';
import { SE2, SE3 } from '../smoother/manifolds.js';
import { Smoother } from '../smoother/smoother.js';
import { VectorPrior } from '../smoother/vector-prior.js';
import { Random } from '../support/random.js';
import type { DenseSampling } from './dense-sampling.js';
import { GapSlam, type Landmark } from './gapslam.js';
import type { FactorGraph, GraphFactor } from './graph.js';
import { graphDefaults } from './graph-defaults.js';
import {
  fromPose3,
  measurementOf,
  poseFactorOf,
  toGraphValue,
  toPose2,
  toPose3,
  toStoredValue,
} from './graph-factors.js';
import { type GraphStep, scheduleGraph } from './graph-schedule.js';
import type { Interval } from './measurement.js';
import type { GapSlamOptions, GraphOptions } from './options.js';
import { particleMoments, splitPoints } from './particles.js';

export interface LandmarkBelief {
  readonly name: string;
  /** The solver's estimate. */
  readonly position: number[];
  /** The solver's marginal, or the spread of the samples where not Gaussian. */
  readonly covariance: number[][];
  readonly gaussian: boolean;
  readonly observations: number;
  /** The working samples. */
  readonly samples?: number[][];
}

/** Holds the first pose of a graph that has no prior on any pose. */
const GAUGE_VARIANCE = 1e-10;

/**
 * Feeds a factor graph to GAPSLAM pose by pose. The values of its variables are never read.
 *
 * @example
 * const replay = new GraphReplay(graph);
 * while (replay.step()) console.log(replay.landmarks());
 * console.log(replay.finish().cost);
 */
export class GraphReplay {
  readonly #steps: readonly GraphStep[];
  readonly #planar: boolean;
  readonly #distances: Interval;
  readonly #smoother: Smoother;
  readonly #slam: GapSlam;
  /** Apart from the filters' generator, so that looking at the posterior doesn't change the run. */
  readonly #viewingRandom: Random;
  readonly #poses = new Map<string, Key>();
  readonly #landmarks = new Map<string, Landmark>();
  #gauge: GraphFactor | undefined;
  #refineMs = 0;

  constructor(graph: FactorGraph, options: Partial<GraphOptions> = {}, seed = 0) {
    this.#steps = scheduleGraph(graph);
    this.#planar = graph.variables.some(({ kind }) => kind === 'SE2');
    const defaults = graphDefaults(graph, options.guarded ?? true);
    this.#distances = defaults.distances;
    const given = Object.entries(options).filter(([, value]) => value !== undefined);
    const settings: GapSlamOptions = { ...defaults.options, ...Object.fromEntries(given) };
    this.#smoother = new Smoother({ relinearizeLength: settings.gaussianBelow / (this.#planar ? 10 : 2) });
    this.#slam = new GapSlam(this.#smoother, settings, new Random(seed));
    this.#viewingRandom = new Random(seed, 1);
    if (this.#steps.length > 0 && !graph.factors.some(({ type }) => type === 'posePrior' || type === 'landmarkPrior')) {
      const size = this.#planar ? 3 : 6;
      const covariance = Array.from({ length: size * size }, (_, k) => (k % (size + 1) === 0 ? GAUGE_VARIANCE : 0));
      this.#gauge = { type: 'posePrior', pose: this.#steps[0].pose, mean: this.#origin(), covariance };
    }
  }

  get poseCount(): number {
    return this.#poses.size;
  }

  get timingsMs(): Record<'reinitialize' | 'smooth' | 'sample' | 'refine', number> {
    return { ...this.#slam.timingsMs, refine: this.#refineMs };
  }

  /** Adds the next pose with its factors. False when none is left. */
  step(): boolean {
    const step = this.#steps[this.#poses.size];
    if (!step) return false;
    const key = this.#smoother.addVariable(this.#planar ? SE2 : SE3, toStoredValue(this.#predict(step)));
    this.#poses.set(step.pose, key);
    if (this.#gauge) this.#add(this.#gauge);
    this.#gauge = undefined;
    for (const factor of step.factors) this.#add(factor);
    this.#slam.update();
    return true;
  }

  /** Converges on everything added so far. */
  finish(): SolveSummary {
    const start = performance.now();
    const summary = this.#smoother.optimize();
    for (const landmark of this.#landmarks.values()) this.#slam.revisit(landmark);
    this.#refineMs += performance.now() - start;
    return summary;
  }

  poses(): number[][] {
    return [...this.#poses.values()].map((key) => toGraphValue(this.#smoother.estimate(key)));
  }

  landmarks(): LandmarkBelief[] {
    return [...this.#landmarks].map(([name, { key, dimension, particles, measurements }]) => ({
      name,
      position: this.#smoother.estimate(key),
      covariance: toRows(
        particles ? particleMoments(particles, dimension).covariance : this.#smoother.covariance([key]),
        dimension,
      ),
      gaussian: !particles,
      observations: measurements.length,
      ...(particles && { samples: splitPoints(particles, dimension) }),
    }));
  }

  sampleLandmark(name: string, sampling: DenseSampling = {}): number[][] {
    const landmark = this.#landmarks.get(name);
    if (!landmark) throw new RangeError(`The landmark ${name} has not been seen yet.`);
    return splitPoints(this.#slam.sampleDensely(landmark, this.#viewingRandom, sampling), landmark.dimension);
  }

  /** Joint draws of poses and landmarks from the Gaussian approximation, by draw and then by variable. */
  sampleGaussian(names: readonly string[], count: number): number[][][] {
    const keys = names.map((name) => this.#landmarks.get(name)?.key ?? this.#poseKey(name));
    const sizes = keys.map((key) => this.#smoother.estimate(key).length);
    return this.#smoother.sample(keys, count, this.#viewingRandom).map((draw) => {
      let end = 0;
      return sizes.map((size) => {
        end += size;
        return toGraphValue([...draw.subarray(end - size, end)]);
      });
    });
  }

  #origin(): number[] {
    return this.#planar ? [...se2.identity] : fromPose3(se3.identity);
  }

  #poseKey(name: string): Key {
    const key = this.#poses.get(name);
    if (key === undefined) throw new RangeError(`The variable ${name} has not been added yet.`);
    return key;
  }

  /** By odometry from the latest pose that has any, else by a prior, else the previous pose. */
  #predict({ pose, link, prior }: GraphStep): readonly number[] {
    const known = link ? (link.to === pose ? link.from : link.to) : this.#steps[this.#poses.size - 1]?.pose;
    if (!link && prior) return prior.mean;
    if (known === undefined) return this.#origin();
    const base = toGraphValue(this.#smoother.estimate(this.#poseKey(known)));
    if (!link) return base;
    if (this.#planar) {
      return se2.compose(toPose2(base), link.to === pose ? toPose2(link.mean) : se2.inverse(toPose2(link.mean)));
    }
    return fromPose3(
      se3.compose(toPose3(base), link.to === pose ? toPose3(link.mean) : se3.inverse(toPose3(link.mean))),
    );
  }

  #add(record: GraphFactor): void {
    if (record.type === 'posePrior' || record.type === 'odometry') {
      const names = record.type === 'odometry' ? [record.from, record.to] : [record.pose];
      const keys = names.map((name) => this.#poseKey(name));
      this.#smoother.addFactor(poseFactorOf(keys, record.mean, record.covariance));
      return;
    }
    const landmark = this.#landmarks.get(record.landmark) ?? this.#slam.addLandmark(this.#planar ? 2 : 3);
    this.#landmarks.set(record.landmark, landmark);
    if (record.type === 'landmarkPrior') {
      const prior = new VectorPrior(landmark.key, record.mean, whitenerOf(record.covariance));
      this.#slam.addPrior(landmark, prior, record.covariance);
    } else
      this.#slam.observe(landmark, measurementOf(record, this.#poseKey(record.pose), landmark.key, this.#distances));
  }
}

import type { FactorGraph } from '../../src/gapslam/graph.js';
import { GraphReplay } from '../../src/gapslam/graph-replay.js';
import type { GraphOptions } from '../../src/gapslam/options.js';
import type { Vec2 } from '../../src/geometry/vector.js';
import { thin } from '../../src/support/thin.js';
import { rangeProblem, type StepBelief } from './range-problem.js';
import { type RbpfOptions, SumOfGaussiansRbpf } from './rbpf.js';
import { ReferenceSampler } from './reference-sampler.js';

/** Replays a range-only graph, and gives its belief after each step with `samples` draws per landmark. */
export type Method = (graph: FactorGraph, seed: number, samples: number) => StepBelief[];

const planar = ([x, y]: readonly number[]): Vec2 => [x, y];

/** With `gaussianOnly`, every landmark is drawn from the solver's Gaussian, though particles still re-initialise it. */
export const gapslamMethod =
  (options: Partial<GraphOptions> = {}, gaussianOnly = false): Method =>
  (graph, seed, samples) => {
    const replay = new GraphReplay(graph, options, seed);
    const draw = (name: string): number[][] =>
      gaussianOnly ? replay.sampleGaussian([name], samples).flat() : thin(replay.sampleLandmark(name), samples);
    const beliefs: StepBelief[] = [];
    while (replay.step()) {
      beliefs.push({
        path: replay.poses().map(planar),
        landmarks: replay.landmarks().map(({ name }) => draw(name).map(planar)),
      });
    }
    return beliefs;
  };

export const rbpfMethod =
  (options: Partial<RbpfOptions> = {}): Method =>
  (graph, seed, samples) => {
    const filter = new SumOfGaussiansRbpf(options, seed);
    return rangeProblem(graph).steps.map((step) => {
      filter.add(step);
      return { path: filter.meanPath(), landmarks: filter.sampleLandmarks(samples) };
    });
  };

export const referenceMethod =
  (particles: number): Method =>
  (graph, seed, samples) => {
    const sampler = new ReferenceSampler({ particles }, seed);
    return rangeProblem(graph).steps.map((step) => {
      sampler.add(step);
      return { path: sampler.meanPath(), landmarks: sampler.landmarkSamples().map((all) => thin(all, samples)) };
    });
  };

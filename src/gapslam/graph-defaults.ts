import { median, sum } from '../support/statistics.js';
import type { FactorGraph } from './graph.js';
import type { Interval } from './measurement.js';
import { type GapSlamOptions, PAPER_OBJECTS, PAPER_PLANAR } from './options.js';

/** The paper's depths for a camera, in scene depths, and ranges for a field the size of Plaza1's, in metres. */
const DEPTHS: Interval = [0.1, 4];
const RANGES: Interval = [0.1, 100];
const PLAZA_RANGE = 40;

/** How many times larger a planar graph is than Plaza1. */
function planarUnit({ factors }: FactorGraph): number {
  const ranges = factors.flatMap((factor) => {
    if (factor.type === 'range') return factor.range;
    return factor.type === 'bearing' && factor.maxRange !== undefined ? factor.maxRange : [];
  });
  // With nothing but bare bearings, landmarks are taken to be about as far as a short stretch of the path is long.
  const steps = factors.flatMap((factor) =>
    factor.type === 'odometry' ? Math.hypot(factor.mean[0], factor.mean[1]) : [],
  );
  const typical = ranges.length > 0 ? median(ranges) : sum(steps.slice(0, 30));
  return typical > 0 ? typical / PLAZA_RANGE : 1;
}

/**
 * The paper's settings for a graph of this kind, in the graph's unit, and where to propose a landmark whose factor
 * gives no bounds. A camera graph tells its unit by its depth bound.
 */
export function graphDefaults(graph: FactorGraph, guarded: boolean): { options: GapSlamOptions; distances: Interval } {
  const planar = graph.variables.some(({ kind }) => kind === 'SE2');
  const depth = graph.factors.find((factor) => factor.type === 'projection')?.maxDepth ?? DEPTHS[1];
  const size = planar ? planarUnit(graph) : depth / DEPTHS[1];
  // Unguarded is the method as published, so its own graphs must keep its very values.
  const unit = guarded || !planar ? size : 10 ** Math.round(Math.log10(size));
  const [paper, [near, far]] = planar ? [PAPER_PLANAR, RANGES] : [PAPER_OBJECTS, DEPTHS];
  const options = {
    ...paper,
    sampling: true,
    guarded,
    temporaryPrior: unit * paper.temporaryPrior,
    gaussianBelow: unit * paper.gaussianBelow,
    leastMove: unit * paper.leastMove,
    bandwidth: unit * paper.bandwidth,
  };
  return { options, distances: [unit * near, unit * far] };
}

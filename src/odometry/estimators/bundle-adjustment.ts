import type { View } from '../../scene/elements.js';
import type { Lens } from '../../scene/lens.js';
import { pointsOf } from '../../scene/visibility.js';
import { SE3 } from '../../smoother/manifolds.js';
import { Smoother } from '../../smoother/smoother.js';
import { addFramings, type Freedom } from './framing.js';
import { addLens, PointSystem } from './point-system.js';
import type { Bundle } from './triangulation.js';

export interface AdjustmentOptions {
  /** The most steps to take. */
  readonly iterations: number;
  /** The relative fall in cost under which the solver stops. */
  readonly tolerance?: number;
  /** Whether the lens's corrections are free too. */
  readonly calibrate?: boolean;
  /** What of the free views' framing is free too, and all keyframes in order. */
  readonly framing?: Freedom & { readonly views: readonly View[] };
  /** By default, all that the free views see. */
  readonly points?: readonly Bundle[];
}

/** About how many observations from fixed views a point keeps in one adjustment. */
const FIXED_SIGHTINGS = 8;

/** Focal length and depth trade off along a curved valley, which calls for patience and then for firm damping. */
export const VALLEY = { patience: 2, firstDamping: 1e-3 };

/**
 * Adjusts the `free` views and all that they see. Other views of those points stay fixed, and hold the frame. Gives
 * the final robust cost.
 */
export function adjustBundle(lens: Lens, free: readonly View[], options: AdjustmentOptions): number {
  const { iterations: maxIterations, tolerance = 1e-3, calibrate = false, framing } = options;
  const smoother = new Smoother({ propagation: 0 });
  const keys = new Map(free.map((view) => [view, smoother.addVariable(SE3, view.packed)]));
  const lensKeys = calibrate ? addLens(smoother, lens) : [];
  const framingKeys = framing ? addFramings(smoother, framing.views, free, framing) : [];
  const points = new PointSystem(smoother.core, lens, keys, options.points ?? bundlesOf(free), lensKeys, framingKeys);
  smoother.addSubproblem(points);
  const { cost } = smoother.optimize({ ...VALLEY, maxIterations, tolerance });
  points.finish();
  smoother.release();
  return cost;
}

/** All that the views see. A long track keeps only an even sample of its other observations, from the first on. */
export function bundlesOf(free: readonly View[]): Bundle[] {
  const isFree = new Set(free);
  return [...pointsOf(free)].map((point) => {
    const stride = Math.ceil((point.observations.length - free.length) / FIXED_SIGHTINGS);
    if (stride <= 1) return { point, observations: point.observations };
    return {
      point,
      observations: point.observations.filter(({ view }, index) => index % stride === 0 || isFree.has(view)),
    };
  });
}

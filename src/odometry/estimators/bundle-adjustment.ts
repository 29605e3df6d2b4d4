import type { Lens } from '../../scene/lens.js';
import { sum } from '../../support/statistics.js';
import { POINT_STATE, pointsOf, type ScenePoint, type View } from '../scene.js';
import { ReducedSystem } from './reduced-system.js';
import { type Bundle, pointCost, stepPoint } from './triangulation.js';

export interface AdjustmentOptions {
  /** The most steps to take. */
  readonly iterations: number;
  /** The relative fall in cost under which the solver stops. */
  readonly tolerance?: number;
  /** Whether the lens's corrections are free too. */
  readonly calibrate?: boolean;
  /** By default, all that the free views see. */
  readonly points?: readonly Bundle[];
}

/** About how many observations from fixed views a point keeps in one adjustment. */
const FIXED_SIGHTINGS = 8;
/**
 * How many steps in a row may end above the best cost so far. Focal length and depth trade off along a curved valley:
 * a long step leaves it and the next one comes back, where damping would crawl.
 */
const PATIENCE = 2;

/**
 * Levenberg-Marquardt over the `free` views and all that they see. Other views of those points stay fixed, and hold
 * the frame. Gives the final robust cost.
 */
export function adjustBundle(lens: Lens, free: readonly View[], options: AdjustmentOptions): number {
  const { iterations, tolerance = 1e-3, calibrate = false } = options;
  const all = options.points ?? sightingsFrom(free);
  const points = all.filter(({ observations }) => observations.length > 1);
  const moving = points.map(({ point }) => point);
  for (const point of moving) if (point.triangulated) point.expectedNearness = point.nearness;
  const system = new ReducedSystem(lens, free, calibrate);
  let cost = lensCost(lens);
  for (const sightings of points) cost += pointCost(lens, sightings);
  let restoreBest = remember(lens, free, moving);
  let damping = 1e-8;
  let setbacks = 0;
  for (let iteration = 0; iteration < iterations; iteration++) {
    const reached = takeStep(lens, free, points, system.solve(points, damping));
    const converged = Math.abs(cost - reached) < tolerance * cost;
    setbacks = reached < cost ? 0 : setbacks + 1;
    cost = setbacks === 0 ? reached : cost;
    if (converged || iteration === iterations - 1) break;
    if (setbacks === 0) {
      restoreBest = remember(lens, free, moving);
      damping = Math.max(damping / 10, 1e-9);
    } else if (setbacks > PATIENCE) {
      restoreBest();
      damping = Math.max(30 * damping, 1e-3);
    }
  }
  if (setbacks > 0) restoreBest();
  for (const { point } of all) {
    point.rebase(point.observations[0].view.centre);
    if (point.observations.length === 1) point.aim(lens);
  }
  return cost;
}

/** All that the views see. A long track keeps only an even sample of its other observations, from the first on. */
function sightingsFrom(free: readonly View[]): Bundle[] {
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

/** Gives the new cost. The points take a step of their own at the new poses, which beats back-substitution. */
function takeStep(lens: Lens, free: readonly View[], points: readonly Bundle[], step: Float64Array): number {
  for (const [index, view] of free.entries()) view.move(step, 6 * index);
  for (const [index, change] of step.subarray(6 * free.length).entries()) lens.corrections[index] += change;
  let cost = lensCost(lens);
  for (const sightings of points) {
    stepPoint(lens, sightings);
    cost += pointCost(lens, sightings);
  }
  return cost;
}

const lensCost = ({ corrections, deviations }: Lens): number =>
  sum(corrections.map((value, index) => (value / deviations[index]) ** 2));

/** Gives a function that puts the lens, the views and the points back as they are now. */
export function remember(lens: Lens, views: readonly View[], points: readonly ScenePoint[]): () => void {
  const corrections = lens.corrections.slice();
  const poses = views.map((view) => view.worldFromCamera);
  const states = new Float64Array(POINT_STATE * points.length);
  for (const [index, point] of points.entries()) point.save(states, POINT_STATE * index);
  return () => {
    lens.corrections.set(corrections);
    for (const [index, view] of views.entries()) view.worldFromCamera = poses[index];
    for (const [index, point] of points.entries()) point.load(states, POINT_STATE * index);
  };
}

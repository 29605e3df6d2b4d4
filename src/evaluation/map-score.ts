import * as sim3 from '../geometry/sim3.js';
import { distance, type Vec3 } from '../geometry/vector.js';
import type { TrueObject } from '../io/truth/true-objects.js';
import type { MapObject } from '../objects/results.js';
import { type ErrorSummary, summarize } from './error-summary.js';
import { labelsAgree, plainLabel } from './labels.js';

/** Lengths are in the truth's unit. */
export interface MapScoreOptions {
  /** From the paths' alignment. Default: the two share a frame. */
  readonly truthFromMap?: sim3.Similarity;
  /** How far a mapped object may be from the true one. Default 0.1. With the right label, so may it be its `radius`. */
  readonly maxDistance?: number;
  /** Match only where the labels agree. Otherwise a right label is preferred but not needed. */
  readonly requireLabels?: boolean;
  /** Leave out mapped objects farther than this from every true one, for truth that covers a part of the scene. */
  readonly within?: number;
}

/** What became of one mapped object. */
export interface ScoredObject {
  readonly id: number;
  readonly label: string;
  /** In the truth's frame. */
  readonly position: Vec3;
  /** A duplicate would have matched a true object that another one took. */
  readonly verdict: 'matched' | 'duplicate' | 'unmatched' | 'ignored';
  /** The true object that it matches or repeats, or else the nearest. Absent if there are none. */
  readonly truth?: {
    readonly index: number;
    readonly label: string;
    readonly distance: number;
    readonly labelAgrees: boolean;
  };
}

/** A ratio or statistic of an empty set is NaN. */
export interface MapScore {
  /** The counts of true objects and of mapped ones, the ignored aside. */
  readonly trueObjects: number;
  readonly mapped: number;
  readonly matched: number;
  readonly duplicates: number;
  readonly unmatched: number;
  /** matched / mapped: a duplicate counts against it. */
  readonly precision: number;
  /** matched / trueObjects. */
  readonly recall: number;
  /** The share of matches whose labels agree. */
  readonly labelAccuracy: number;
  readonly positionError: ErrorSummary;
  readonly objects: readonly ScoredObject[];
  readonly missed: readonly { readonly index: number; readonly label: string }[];
}

type Comparison = NonNullable<ScoredObject['truth']>;

/**
 * Matches mapped to true objects one to one, taking pairs with agreeing labels first and then the nearest.
 *
 * @example
 * const { truthFromEstimate } = evaluateTrajectory(trajectory, trueTrajectory);
 * const { precision, recall } = evaluateMap(map.objects, trueObjects, { truthFromMap: truthFromEstimate });
 */
export function evaluateMap(
  mapObjects: readonly Pick<MapObject, 'id' | 'label' | 'position'>[],
  truth: readonly TrueObject[],
  { truthFromMap = sim3.identity, maxDistance = 0.1, requireLabels = false, within = Infinity }: MapScoreOptions = {},
): MapScore {
  const canMatch = ({ index, distance, labelAgrees }: Comparison): boolean =>
    labelAgrees
      ? distance <= Math.max(maxDistance, truth[index].radius ?? 0)
      : !requireLabels && distance <= maxDistance;
  const preference = (a: Comparison, b: Comparison): number =>
    Number(b.labelAgrees) - Number(a.labelAgrees) || a.distance - b.distance;
  const trueLabels = truth.map(({ label }) => plainLabel(label));
  const entries = mapObjects.map(({ id, label, position: inMap }) => {
    const position = sim3.apply(truthFromMap, inMap);
    const plain = plainLabel(label);
    const comparisons = truth.map(
      (actual, index): Comparison => ({
        index,
        label: actual.label,
        distance: distance(position, actual.position),
        labelAgrees: labelsAgree(plain, trueLabels[index]),
      }),
    );
    const nearest = comparisons.reduce<Comparison | undefined>(
      (best, next) => (best && best.distance <= next.distance ? best : next),
      undefined,
    );
    return { object: { id, label, position }, nearest, candidates: comparisons.filter(canMatch).sort(preference) };
  });
  const pairs = entries.flatMap(({ candidates }, entry) => candidates.map((comparison) => ({ entry, comparison })));
  const matches = new Map<number, Comparison>();
  const found = new Set<number>();
  for (const { entry, comparison } of pairs.sort((a, b) => preference(a.comparison, b.comparison))) {
    if (matches.has(entry) || found.has(comparison.index)) continue;
    matches.set(entry, comparison);
    found.add(comparison.index);
  }
  const objects = entries.map(({ object, nearest, candidates }, entry): ScoredObject => {
    if (matches.has(entry)) return { ...object, verdict: 'matched', truth: matches.get(entry) };
    if (candidates.length > 0) return { ...object, verdict: 'duplicate', truth: candidates[0] };
    return { ...object, verdict: (nearest?.distance ?? Infinity) > within ? 'ignored' : 'unmatched', truth: nearest };
  });
  const count = (wanted: ScoredObject['verdict']): number => objects.filter(({ verdict }) => verdict === wanted).length;
  const mapped = objects.length - count('ignored');
  return {
    trueObjects: truth.length,
    mapped,
    matched: matches.size,
    duplicates: count('duplicate'),
    unmatched: count('unmatched'),
    precision: matches.size / mapped,
    recall: matches.size / truth.length,
    labelAccuracy: [...matches.values()].filter(({ labelAgrees }) => labelAgrees).length / matches.size,
    positionError: summarize([...matches.values()].map((match) => match.distance)),
    objects,
    missed: truth.flatMap(({ label }, index) => (found.has(index) ? [] : { index, label })),
  };
}

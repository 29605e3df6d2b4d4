import { boxContains, boxIou, type OrientedBox, sizeAlong, transformBox } from '../geometry/box.js';
import * as sim3 from '../geometry/sim3.js';
import * as so3 from '../geometry/so3.js';
import { cross, distance, dot, norm, type Vec3 } from '../geometry/vector.js';
import type { TrueObject } from '../io/truth/true-objects.js';
import type { MapObject } from '../objects/results.js';
import { sum } from '../support/statistics.js';
import { type ErrorSummary, summarize } from './error-summary.js';
import { isAmong, labelsAgree, plainLabel } from './labels.js';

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
  /** The classes that the truth covers. A mapped object of another class that matches nothing is left out. */
  readonly classes?: readonly string[];
}

/** How a mapped object sits in a true box. */
export interface BoxFit {
  /** Whether the mapped position is inside it. */
  readonly inside: boolean;
  /** Of the volumes. 0 where the mapped object has no box. */
  readonly iou: number;
  readonly trueSize: Vec3;
  /** The mapped box's lengths, each beside the true one that it lies along. */
  readonly size?: Vec3;
}

/** Over the true objects that have a box. */
export interface BoxScore {
  readonly trueBoxes: number;
  /** How many hold the position of their match. */
  readonly inside: number;
  /** One that was missed, or mapped with no box, counts as 0. */
  readonly meanIou: number;
  /** Of the matches. */
  readonly iou: ErrorSummary;
  /** |mapped − true| of all three lengths of each matched box. */
  readonly sizeError: ErrorSummary;
  /** |mapped / true − 1| along each true box's longest side. */
  readonly longestSideError: ErrorSummary;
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
    readonly box?: BoxFit;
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
  /** Absent where the truth has no boxes. */
  readonly boxes?: BoxScore;
  readonly objects: readonly ScoredObject[];
  readonly missed: readonly { readonly index: number; readonly label: string }[];
}

type Comparison = NonNullable<ScoredObject['truth']>;

/** Boxes that share this much are one object, whatever their labels: the usual threshold of indoor 3D detection. */
const SAME_BOX_IOU = 0.25;

function fitBox(position: Vec3, box: OrientedBox | undefined, actual: OrientedBox): BoxFit {
  return {
    inside: boxContains(actual, position),
    iou: box ? boxIou(box, actual) : 0,
    trueSize: actual.size,
    size: box && sizeAlong(box, actual.rotation),
  };
}

function scoreBoxes(fits: readonly BoxFit[], trueBoxes: number): BoxScore {
  const sized = fits.flatMap(({ size, trueSize }) => (size ? { size, trueSize } : []));
  return {
    trueBoxes,
    inside: fits.filter(({ inside }) => inside).length,
    meanIou: sum(fits.map(({ iou }) => iou)) / trueBoxes,
    iou: summarize(fits.map(({ iou }) => iou)),
    sizeError: summarize(
      sized.flatMap(({ size, trueSize }) => size.map((length, axis) => Math.abs(length - trueSize[axis]))),
    ),
    longestSideError: summarize(
      sized.flatMap(({ size, trueSize }) => {
        const longest = Math.max(...trueSize);
        return longest > 0 ? Math.abs(size[trueSize.indexOf(longest)] / longest - 1) : [];
      }),
    ),
  };
}

/** The angle between a map's up and the true one. NaN where the map has none. */
export function upErrorDegrees(up: Vec3 | undefined, trueUp: Vec3, truthFromMap: sim3.Similarity): number {
  if (!up) return Number.NaN;
  const turned = so3.apply(truthFromMap.rotation, up);
  return (Math.atan2(norm(cross(turned, trueUp)), dot(turned, trueUp)) * 180) / Math.PI;
}

/**
 * Matches mapped to true objects one to one, taking pairs with agreeing labels first and then the nearest.
 *
 * @example
 * const { truthFromEstimate } = evaluateTrajectory(trajectory, trueTrajectory);
 * const { precision, recall } = evaluateMap(map.objects, trueObjects, { truthFromMap: truthFromEstimate });
 */
export function evaluateMap(
  mapObjects: readonly Pick<MapObject, 'id' | 'label' | 'position' | 'box'>[],
  truth: readonly TrueObject[],
  {
    truthFromMap = sim3.identity,
    maxDistance = 0.1,
    requireLabels = false,
    within = Infinity,
    classes,
  }: MapScoreOptions = {},
): MapScore {
  const canMatch = ({ index, distance, labelAgrees, box }: Comparison): boolean => {
    const close = distance <= maxDistance || (box?.iou ?? 0) >= SAME_BOX_IOU;
    if (!labelAgrees) return close && !requireLabels;
    return close || distance <= (truth[index].radius ?? 0) || Boolean(box?.inside);
  };
  const preference = (a: Comparison, b: Comparison): number =>
    Number(b.labelAgrees) - Number(a.labelAgrees) || a.distance - b.distance;
  const trueLabels = truth.map(({ label }) => plainLabel(label));
  const entries = mapObjects.map(({ id, label, position: inMap, box: boxInMap }) => {
    const position = sim3.apply(truthFromMap, inMap);
    const box = boxInMap && transformBox(truthFromMap, boxInMap);
    const plain = plainLabel(label);
    const comparisons = truth.map(
      (actual, index): Comparison => ({
        index,
        label: actual.label,
        distance: distance(position, actual.position),
        labelAgrees: labelsAgree(plain, trueLabels[index]),
        ...(actual.box && { box: fitBox(position, box, actual.box) }),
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
    const beyond = (nearest?.distance ?? Infinity) > within || (classes && !isAmong(object.label, classes));
    return { ...object, verdict: beyond ? 'ignored' : 'unmatched', truth: nearest };
  });
  const count = (wanted: ScoredObject['verdict']): number => objects.filter(({ verdict }) => verdict === wanted).length;
  const mapped = objects.length - count('ignored');
  const trueBoxes = truth.filter(({ box }) => box).length;
  const fits = [...matches.values()].flatMap(({ box }) => box ?? []);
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
    ...(trueBoxes > 0 && { boxes: scoreBoxes(fits, trueBoxes) }),
    objects,
    missed: truth.flatMap(({ label }, index) => (found.has(index) ? [] : { index, label })),
  };
}

// Which objects of two visits are one.
import type { OrientedBox } from '../../geometry/box.js';
import * as so3 from '../../geometry/so3.js';
import { distance, dot, norm, subtract } from '../../geometry/vector.js';
import { solveSymmetric } from '../../linalg/dense.js';
import { overlapOverUnion } from '../../scene/image-boxes.js';
import { mean } from '../../support/statistics.js';
import { thin } from '../../support/thin.js';
import { assignOneToOne, type Pairing } from '../assignment.js';
import { toVec3 } from '../beliefs.js';
import { areKin } from '../shapes/classes.js';
import { shareRoom } from './inspection.js';
import { sightOf } from './sight.js';
import { labelLikeness, type Thing } from './visit.js';

export type Pair = Pairing<Thing, Thing>;

/** χ²(3, 0.99). */
const GATE = 11.3;
/** The gate is this much wider for two boxes that overlap well, or that explain each other's detections. */
const WIDER = 4;
/** σ of a centre that is seen from another side, as a share of the object's size. */
const OTHER_SIDE = 0.17;
/** The mean overlap over union from which a box explains detections. */
const EXPLAINS = 0.5;
/** Labels are alike from this likeness of their votes on. */
const ALIKE = { inPlace: 0.25, elsewhere: 0.6 };
/** The log of the ratio of two sizes of one object: of two kindred labels in one place, and after a move. */
const SIZE_CHANGE = { inPlace: 0.3, elsewhere: 0.35 };

/** Entry `at` of the matrix R · diag(size²) · Rᵀ. */
function spreadOf({ size, rotation }: OrientedBox): (at: number) => number {
  const m = so3.toMatrix(rotation);
  return (at) =>
    size.reduce((total, side, k) => total + m[3 * Math.floor(at / 3) + k] * m[3 * (at % 3) + k] * side ** 2, 0);
}

/** χ² of the distance between two centres. `frameError` is σ of one visit's frame against the other's, per range. */
function gapBetween(a: Thing, b: Thing, frameError: number): number {
  const [spreadA, spreadB] = [spreadOf(a.place), spreadOf(b.place)];
  const other = b.object.covariance.flat();
  const floor = (frameError * Math.max(a.range, b.range)) ** 2;
  const covariance = a.object.covariance
    .flat()
    .map((entry, at) => entry + other[at] + (OTHER_SIDE ** 2 * (spreadA(at) + spreadB(at))) / 2 + (at % 4 ? 0 : floor));
  const offset = subtract(a.object.position, b.object.position);
  const weighted = solveSymmetric(covariance, offset);
  return weighted ? dot(offset, toVec3(weighted)) : Number.POSITIVE_INFINITY;
}

/** The mean overlap over union of one's place with the other's detections. */
function explains({ place }: Thing, { sightings }: Thing): number {
  const overlaps = thin(sightings, 12).map(({ look, box }) => {
    const sight = sightOf(place, look);
    return sight ? overlapOverUnion(sight.box, box) : 0;
  });
  return mean(overlaps) || 0;
}

const sizeChange = (a: Thing, b: Thing): number => Math.abs(Math.log(norm(a.place.size) / norm(b.place.size)));

/** Whether two beliefs are too far apart to be of one centre. */
export const disagree = (a: Thing, b: Thing, frameError: number): boolean =>
  a.object.gaussian && b.object.gaussian && gapBetween(a, b, frameError) > GATE / 2;

/** Negative if the two may be one object that stayed where it was. */
export function costOfStaying(a: Thing, b: Thing, frameError: number): number {
  const likeness = labelLikeness(a.object, b.object);
  const isKin = areKin(a.object.label, b.object.label) && sizeChange(a, b) < SIZE_CHANGE.inPlace;
  if (likeness < ALIKE.inPlace && !isKin) return 0;
  const gap = gapBetween(a, b, frameError);
  const isVague = !a.object.gaussian || !b.object.gaussian;
  if (!isVague && gap > WIDER * GATE) return 0;
  const overlaps = [explains(a, b), explains(b, a)];
  // A vague belief reaches many objects, so it takes its detections to tell which.
  const isNear = isVague ? gap < GATE / WIDER : gap < GATE || shareRoom(a.place, b.place);
  return isNear || Math.max(...overlaps) > EXPLAINS ? -(1 + likeness) * (mean(overlaps) + 0.3 / (1 + gap / GATE)) : 0;
}

/** Negative if `b` may be `a` in another place. The nearest of equals costs least. */
function costOfMoving(a: Thing, b: Thing): number {
  const change = sizeChange(a, b) / SIZE_CHANGE.elsewhere;
  if (labelLikeness(a.object, b.object) < ALIKE.elsewhere || !(change < 1)) return 0;
  return change - 1 - 1 / (1 + distance(a.place.centre, b.place.centre) / a.range);
}

export function pairUp(
  lefts: readonly Thing[],
  rights: readonly Thing[],
  costOf: (a: Thing, b: Thing) => number,
): Pair[] {
  return assignOneToOne(lefts.flatMap((left) => rights.map((right) => ({ left, right, cost: costOf(left, right) }))));
}

/** Pairs things that left their places with things that turned up. `mayFollow` rules pairs out. */
export const pairMoves = (
  gone: readonly Thing[],
  come: readonly Thing[],
  mayFollow: (a: Thing, b: Thing) => boolean = () => true,
): Pair[] => pairUp(gone, come, (a, b) => (mayFollow(a, b) ? costOfMoving(a, b) : 0));

import { boxContains, boxCorners, boxIntersectionVolume } from '../../src/geometry/box.js';
import type { Pose3 } from '../../src/geometry/se3.js';
import { distance, type Vec3 } from '../../src/geometry/vector.js';
import { resized } from '../../src/objects/changes/sight.js';
import type { Random } from '../../src/support/random.js';
import { block, boxOf, chair, type Model, type Piece, place, tableware } from './furniture.js';

/** A piece that was moved has both. */
export interface Change<P extends Piece = Piece> {
  readonly before?: P;
  readonly after?: P;
}

/** Metres that a thing is carried: on the floor, and on a top. */
const CARRIED = { floor: [0.7, 1.4], top: [0.2, 0.9] };
const HEAVY = ['dining table', 'couch', 'bed', 'refrigerator'];
const ATTEMPTS = 300;

const topOf = (piece: Piece): number => boxOf(piece).centre[2] + boxOf(piece).size[2] / 2;

/** Whether it stands on the floor or on a top, clear of the other pieces and of the walk. */
function fits(piece: Piece, others: readonly Piece[], poses: readonly Pose3[]): boolean {
  const box = boxOf(piece);
  const height = piece.origin[2];
  const support = others.find((other) => Math.abs(topOf(other) - height) < 1e-6);
  const feet = boxCorners(resized(box, 1, 0.05)).map(([x, y]): Vec3 => [x, y, height - 0.01]);
  const isOnTop = (foot: Vec3): boolean =>
    support !== undefined &&
    boxContains(boxOf(support), foot) &&
    (!support.parts[0].round ||
      distance(foot, [support.origin[0], support.origin[1], height]) < boxOf(support).size[0] / 2);
  return (
    (height === 0 || feet.every(isOnTop)) &&
    others.every((other) => other === support || boxIntersectionVolume(resized(box, 1, 0.02), boxOf(other)) === 0) &&
    poses.every(({ translation }) => !boxContains(box, translation, 0.35))
  );
}

/** A free place for a model, some way from `near` and at its height. */
function putNear(
  model: Model,
  near: Piece,
  others: readonly Piece[],
  poses: readonly Pose3[],
  random: Random,
): Piece | undefined {
  const [x, y, z] = near.origin;
  const [least, most] = z === 0 ? CARRIED.floor : CARRIED.top;
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const [angle, reach] = [random.between(0, 7), random.between(least, most)];
    const piece = place(model, [x + reach * Math.cos(angle), y + reach * Math.sin(angle)], random.between(0, 7), z);
    if (fits(piece, others, poses)) return piece;
  }
}

/**
 * Moves one thing, removes one and adds one, each of another class, since swapping twins changes nothing. Nothing is
 * put where something stood. A room may have no thing or no free place for one of the three.
 */
export function rearrange<P extends Piece>(
  pieces: readonly P[],
  poses: readonly Pose3[],
  dress: (piece: Piece) => P,
  random: Random,
): Change<P>[] {
  const light = pieces.filter(({ label }) => label && !HEAVY.includes(label));
  const changes: Change<P>[] = [];
  const isFresh = ({ label }: Model): boolean =>
    changes.every(({ before, after }) => (before ?? after)?.label !== label);
  const pick = <T>(items: readonly T[]): T | undefined => items[items.length > 0 ? random.integer(items.length) : 0];
  const taken = (): Piece[] => [...pieces, ...changes.flatMap(({ after }) => after ?? [])];

  const carried = pick(light) as P;
  const put = putNear(carried, carried, taken(), poses, random);
  if (put) changes.push({ before: carried, after: { ...carried, ...put } });
  const removed = pick(light.filter(isFresh));
  if (removed) changes.push({ before: removed });
  const near = pick(light) as P;
  const models = [tableware(random), tableware(random), block('book', [0.24, 0.17, 0.04])];
  const model = near.origin[2] === 0 ? [chair(random)].find(isFresh) : undefined;
  const [added, beside] = model ? [model, near] : [models.find(isFresh), light.find(({ origin }) => origin[2] > 0)];
  const brought = added && beside && putNear(added, beside, taken(), poses, random);
  if (brought) changes.push({ after: dress(brought) });
  return changes;
}

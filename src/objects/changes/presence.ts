// Whether a thing that was seen at one time is in its place at another.
import { boxContains, inBoxFrame } from '../../geometry/box.js';
import { distance, dot, norm } from '../../geometry/vector.js';
import { largestEigenvalue } from '../../linalg/dense.js';
import { quantile, sum } from '../../support/statistics.js';
import { thin } from '../../support/thin.js';
import { DEGREE } from '../odometry-noise.js';
import { type Inspection, inspect, POINT_ERROR } from './inspection.js';
import { resized } from './sight.js';
import type { Landmark, Look, Thing, Witness } from './visit.js';

export interface Presence {
  /**
   * `there`: it was detected, or its own points were recognised. `filled`: something stands in its place.
   * `empty`: clear views show that it is gone. `unknown`: too few do.
   */
  readonly state: 'there' | 'filled' | 'empty' | 'unknown';
  /** The looks in which it was detected. */
  readonly finds: readonly Inspection[];
  /** The clear look that shows the place best. */
  readonly best?: Inspection;
}

/** How a thing showed while it was there. */
interface Habit {
  readonly finds: readonly Inspection[];
  /** The share of the clear looks in which it was detected. */
  readonly rate: number;
  /** The least size at which it was. */
  readonly smallest: number;
  readonly landmarks: ReadonlySet<Landmark>;
  /** The share of the points in its middle that lay behind it, as with a chair. */
  readonly openness: number;
}

/** It is there if it is detected this often, and in this share of the clear looks. */
const FOUND = { times: 2, share: 0.12 };
/** This many points are no accident. */
const SEVERAL = 3;
/** A detector repeats its misses, so a look counts again only after these seconds, and from this much another side. */
const FRESH = { seconds: 0.25, turn: 1.5 * DEGREE, secondsAtRest: 1 };
/** The chance of detection is at most the first share of what it was, and the second from a side never seen. */
const CHANCE = { likeSide: 0.85, otherSide: 0.6, side: 35 * DEGREE };
/** −log of the chance that all those looks missed a thing that was there, from which its place is empty. */
const SURE = Math.log(100);
/** Misses alone prove nothing of a thing that was found in less than this share of its looks, or fewer times. */
const DEPENDABLE = { rate: 0.5, finds: 4 };
/** Enough looks to tell how a thing showed. */
const MOST_RECORDED = 60;

const inspectAll = (thing: Thing, looks: readonly Look[], witness: Witness): Inspection[] =>
  looks.flatMap((look) => inspect(thing, look, witness) ?? []);

const gather = (inspections: readonly Inspection[], kind: 'on' | 'through'): Set<Landmark> =>
  new Set(inspections.flatMap((inspection) => inspection[kind]));

function habitOf(thing: Thing, home: Witness): Habit {
  const { sightings } = thing;
  const sighted = new Set(sightings.map(({ look }) => look));
  const [first, last] = [sightings[0].look, sightings[sightings.length - 1].look].map((look) =>
    home.looks.indexOf(look),
  );
  const all = inspectAll(thing, home.looks.slice(first, last + 1), home);
  const finds = all.filter(({ look }) => sighted.has(look));
  const smallest = quantile(
    finds.map(({ size }) => size),
    0.1,
  );
  const misses = all.filter(
    ({ found, isClear, size, look }) => isClear && size >= smallest && !found && !sighted.has(look),
  );
  const [landmarks, through] = [gather(finds, 'on'), gather(finds, 'through')];
  return {
    finds: thin(finds, MOST_RECORDED),
    rate: finds.length / (finds.length + misses.length + 1),
    smallest,
    landmarks,
    openness: through.size / (through.size + landmarks.size + 1),
  };
}

function freshOnes(inspections: readonly Inspection[]): Inspection[] {
  const fresh: Inspection[] = [];
  for (const inspection of inspections) {
    const last = fresh.at(-1);
    const seconds = last ? Math.abs(inspection.look.time - last.look.time) : Number.POSITIVE_INFINITY;
    const hasTurned = last && distance(inspection.direction, last.direction) > FRESH.turn;
    if (seconds >= (hasTurned ? FRESH.seconds : FRESH.secondsAtRest)) fresh.push(inspection);
  }
  return fresh;
}

/** −log of the chance that the detector would miss the thing in this look. */
function surpriseOf({ direction }: Inspection, { finds, rate }: Habit): number {
  const isLike = finds.some((find) => dot(find.direction, direction) > Math.cos(CHANCE.side));
  return -Math.log(1 - rate * (isLike ? CHANCE.likeSide : CHANCE.otherSide));
}

/** The points in its place that are neither of what it stood on, nor of another object. */
function fillingOf({ object, place, range }: Thing, on: ReadonlySet<Landmark>, { things }: Witness): Landmark[] {
  const error = POINT_ERROR * range;
  const bottom = Math.max(error, 0.2 * place.size[2]) - place.size[2] / 2;
  const others = [...things.values()].flatMap((other) =>
    other.object === object ? [] : resized(other.place, 1, error / 2),
  );
  return [...on].filter(
    ({ position }) =>
      inBoxFrame(place, position)[2] > bottom &&
      boxContains(place, position, error / 2) &&
      !others.some((other) => boxContains(other, position)),
  );
}

/** Whether its place is known well enough to be called empty. */
const isPinned = ({ object, place }: Thing): boolean =>
  object.gaussian && Math.sqrt(largestEigenvalue(object.covariance.flat())) < norm(place.size);

/** Large in the image, and near its middle. */
function clarityOf({ box, size, look: { camera } }: Inspection): number {
  const gaps = [box[0], box[1], camera.width - box[2], camera.height - box[3]];
  return Math.min(size, 200) * Math.min(1, 0.2 + Math.min(...gaps) / (0.1 * camera.height));
}

export const clearestOf = (inspections: readonly Inspection[]): Inspection | undefined =>
  inspections.reduce<Inspection | undefined>((a, b) => (a && clarityOf(a) >= clarityOf(b) ? a : b), undefined);

/**
 * Looks for a thing of `home` in the looks of `witness`. `canDetect` is false if the witness's detector may not know
 * its class: its misses then prove nothing.
 */
export function presenceOf(thing: Thing, home: Witness, witness: Witness, canDetect = true): Presence {
  const all = thing.sightings.length > 0 ? inspectAll(thing, witness.looks, witness) : [];
  const finds = all.filter(({ found }) => found);
  if (all.length === 0) return { state: 'unknown', finds };
  const habit = habitOf(thing, home);
  const clear = all.filter(({ isClear, found, size }) => isClear && !found && size >= habit.smallest);
  const best = clearestOf(clear);
  const [on, through] = [gather(all, 'on'), gather(clear, 'through')];
  const recognised = [...on].filter((landmark) => habit.landmarks.has(landmark));
  const filling = fillingOf(thing, on, witness);
  const fresh = freshOnes(clear);
  const surprise = sum(fresh.map((inspection) => surpriseOf(inspection, habit)));
  const isFound = finds.length >= Math.max(FOUND.times, FOUND.share * clear.length);
  if (isFound || recognised.length >= SEVERAL) return { state: 'there', finds, best };
  const openness = through.size / (through.size + filling.length + 1);
  const isSeenThrough = through.size >= SEVERAL && 1 - openness < 0.4 * (1 - habit.openness);
  if (filling.length >= SEVERAL && !isSeenThrough) return { state: 'filled', finds, best };
  const isDependable = canDetect && habit.rate >= DEPENDABLE.rate && habit.finds.length >= DEPENDABLE.finds;
  const isEmpty = isPinned(thing) && (isSeenThrough ? fresh.length > 1 : isDependable && surprise > SURE);
  return { state: isEmpty ? 'empty' : 'unknown', finds, best };
}

// Whether a thing that was seen at one time is in its place at another.
import { boxContains, inBoxFrame } from '../../geometry/box.js';
import { distance, dot, norm } from '../../geometry/vector.js';
import { largestEigenvalue } from '../../linalg/dense.js';
import { clamp, quantile, sum } from '../../support/statistics.js';
import { thin } from '../../support/thin.js';
import { DEGREE } from '../odometry-noise.js';
import { coreShareOf, type Inspection, inspect, MOST_HIDDEN, POINT_ERROR } from './inspection.js';
import { isReached } from './reach.js';
import { resized } from './sight.js';
import type { Landmark, Look, Thing, Witness } from './visit.js';

export interface Presence {
  /**
   * `there`: it was detected, or its own points were recognised. `filled`: something stands in its place.
   * `empty`: clear views show that it is gone. `unknown`: too few do.
   */
  readonly state: 'there' | 'filled' | 'empty' | 'unknown';
  /** The weight of the evidence that it is gone: 1 or more where the place is `empty`. */
  readonly absence: number;
  /** Whether the points around it were recognised, and its own were not. */
  readonly isDisturbed: boolean;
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
  /** The share of it that may be hidden: more than usual for what was found so, like a book in a row. */
  readonly mostHidden: number;
  /** Its own points, and those around it. */
  readonly landmarks: ReadonlySet<Landmark>;
  readonly surroundings: ReadonlySet<Landmark>;
  /** The share of the points in its middle that lay behind it, as with a chair. */
  readonly openness: number;
}

/** A twin that has turned up is evidence itself, so this much `absence` then suffices. */
export const WITH_A_TWIN = 0.5;
/** No view is clear in which more is hidden, whatever the detector once made of it. */
const MOSTLY_HIDDEN = 0.7;
/** It is there if it is detected this often, and in this share of the clear looks; or, if its points are gone, of all. */
const FOUND = { times: 2, share: 0.12, despitePoints: 0.25 };
/** This many points are no accident. */
const SEVERAL = 3;
/** A detector repeats its misses, so a look counts again only after these seconds, and from this much another side. */
const FRESH = { seconds: 0.25, turn: 1.5 * DEGREE, secondsAtRest: 1 };
/** The chance of detection is at most the first share of what it was, and the second from a side never seen. */
const CHANCE = { likeSide: 0.85, otherSide: 0.6, side: 35 * DEGREE };
/** −log of the chance that all those looks missed a thing that was there, from which its place is empty. */
const SURE = Math.log(100);
const FEWEST_MISSES = 4;
/** Misses alone prove nothing of a thing that was found in less than this share of its looks, or fewer times. */
const DEPENDABLE = { rate: 0.7, finds: 4 };
/** Where at least this many points are expected, finding under these shares of them is no accident. */
const EXPECTED = { points: 4, recognised: 0.04, background: 0.2 };
/** Looks from this many times as far as any find are not worth a test. */
const FARTHEST = 1.5;
/** Enough looks to tell how a thing showed. */
const MOST_RECORDED = 60;
/** Enough things to tell how keen a detector is. */
const MOST_SAMPLED = 24;

/** Looks are alike in this where they show the thing equally large. */
const rangeInFocalLengths = ({ place }: Thing, { worldFromCamera, camera }: Look): number =>
  (distance(place.centre, worldFromCamera.translation) * camera.width) / camera.fx;

function inspectAll(thing: Thing, looks: readonly Look[], witness: Witness): Inspection[] {
  const widest = Math.max(...thing.sightings.map(({ look }) => rangeInFocalLengths(thing, look)));
  return looks.flatMap(
    (look) => (rangeInFocalLengths(thing, look) < FARTHEST * widest && inspect(thing, look, witness)) || [],
  );
}

const gather = (inspections: readonly Inspection[], kind: 'on' | 'through' | 'around'): Set<Landmark> =>
  new Set(inspections.flatMap((inspection) => inspection[kind]));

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

/** A point cannot tell a flat thing from what it lies on. */
const isFlat = ({ place, range }: Thing): boolean => place.size[2] < 2.5 * POINT_ERROR * range;

/** A look that should have shown the thing, and did not. */
function isMiss(
  inspection: Inspection,
  habit: Pick<Habit, 'finds' | 'smallest' | 'mostHidden'>,
  witness: Witness,
): boolean {
  const { isFramed, hiddenShare, found, size } = inspection;
  return (
    isFramed &&
    !found &&
    size >= habit.smallest &&
    isReached(inspection, habit.finds, witness) &&
    hiddenShare() <= habit.mostHidden
  );
}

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
  const usuallyHidden =
    quantile(
      thin(finds, 12).map(({ hiddenShare }) => hiddenShare()),
      0.6,
    ) || 0;
  const vantage = {
    finds: thin(finds, MOST_RECORDED),
    smallest,
    mostHidden: clamp(usuallyHidden, MOST_HIDDEN, MOSTLY_HIDDEN),
  };
  const misses = all.filter((one) => !sighted.has(one.look) && isMiss(one, vantage, home));
  const [on, through] = [gather(finds, 'on'), gather(finds, 'through')];
  const landmarks = isFlat(thing) ? on : new Set(fillingOf(thing, on, home));
  return {
    ...vantage,
    rate: finds.length / (finds.length + misses.length + 1),
    landmarks,
    surroundings: new Set(
      [...gather(finds, 'around')].filter(
        ({ position }) => !boxContains(thing.place, position, POINT_ERROR * thing.range),
      ),
    ),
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
function surpriseOf({ direction }: Inspection, { finds, rate }: Habit, keenness: number): number {
  const isLike = finds.some((find) => dot(find.direction, direction) > Math.cos(CHANCE.side));
  return -Math.log(1 - keenness * rate * (isLike ? CHANCE.likeSide : CHANCE.otherSide));
}

const fallsShort = (found: number, expected: number, share: number): boolean =>
  expected >= EXPECTED.points && found < share * expected;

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

/** How often a witness detects the things that it finds at all, against how often their own visits did. At most 1. */
export function keennessOf(homes: readonly (readonly [thing: Thing, home: Witness])[], witness: Witness): number {
  // A start of two in two keeps a few looks from deciding.
  let [found, expected] = [2, 2];
  for (const [thing, home] of thin(homes, MOST_SAMPLED)) {
    const all = thing.sightings.length > 0 ? inspectAll(thing, witness.looks, witness) : [];
    const finds = all.filter((one) => one.found && one.isFramed).length;
    if (finds < FOUND.times) continue;
    const habit = habitOf(thing, home);
    found += finds;
    expected += habit.rate * (finds + all.filter((one) => isMiss(one, habit, witness)).length);
  }
  return Math.min(1, found / expected);
}

/**
 * Looks for a thing of `home` in the looks of `witness`. `keenness` is 0 if the witness's detector may not know its
 * class: its misses then prove nothing.
 */
export function presenceOf(thing: Thing, home: Witness, witness: Witness, keenness = 1): Presence {
  const all = thing.sightings.length > 0 ? inspectAll(thing, witness.looks, witness) : [];
  if (!all.some(({ isFramed, found, on }) => isFramed || found || on.length > 0))
    return { state: 'unknown', absence: 0, isDisturbed: false };
  const habit = habitOf(thing, home);
  const finds = all.filter(({ found }) => found);
  const clear = all.filter((one) => isMiss(one, habit, witness));
  const [on, through] = [gather(all, 'on'), gather(clear, 'through')];
  const recognised = [...on].filter((landmark) => habit.landmarks.has(landmark));
  const beside = [...gather(all, 'around')].filter((landmark) => habit.surroundings.has(landmark));
  const expected = (habit.landmarks.size * beside.length) / habit.surroundings.size;
  const isDisturbed = fallsShort(recognised.length, expected, EXPECTED.recognised);
  const filling = fillingOf(thing, on, witness);
  const fresh = freshOnes(clear);
  const surprise = sum(fresh.map((inspection) => surpriseOf(inspection, habit, keenness)));
  const verdict = (state: Presence['state'], absence = 0): Presence => ({
    state,
    absence,
    isDisturbed,
    best: clearestOf(clear),
  });

  const isFound =
    finds.length >=
    Math.max(FOUND.times, FOUND.share * clear.length, isDisturbed ? FOUND.despitePoints * all.length : 0);
  if (isFound || (recognised.length >= SEVERAL && !isDisturbed)) return verdict('there');
  const openness = through.size / (through.size + filling.length + 1);
  const isSeenThrough = through.size >= SEVERAL && 1 - openness < 0.4 * (1 - habit.openness);
  if (filling.length >= SEVERAL && !isSeenThrough) return verdict('filled');
  if (!isPinned(thing) || fresh.length === 0) return verdict('unknown');
  if (fresh.length > 1 && (isSeenThrough || (isDisturbed && surprise > SURE / 2)))
    return verdict('empty', Number.POSITIVE_INFINITY);
  // A plain thing has no points, and leaves a hole among those of a patterned background.
  const background = gather(clear, 'around').size * coreShareOf(thing.place, fresh[0].range);
  const isCovered = fallsShort(through.size + gather(clear, 'on').size, background, EXPECTED.background);
  const isDependable = habit.rate >= DEPENDABLE.rate && habit.finds.length >= DEPENDABLE.finds;
  const absence = isDependable && !isCovered ? Math.min(surprise / SURE, fresh.length / FEWEST_MISSES) : 0;
  return verdict(absence >= 1 ? 'empty' : 'unknown', absence);
}

// What one look tells of a place.
import { boxContains, boxIntersectionVolume, boxVolume, type OrientedBox } from '../../geometry/box.js';
import { distance, norm } from '../../geometry/vector.js';
import { boxArea, intersection, overlapOverUnion } from '../../scene/image-boxes.js';
import { classOf } from '../shapes/classes.js';
import { coneAbout, passageOf, probesOf, resized, type Sight, sightOf } from './sight.js';
import { type Landmark, type Look, mayBeCalled, type Spot, type Thing, type Witness } from './visit.js';

export interface Inspection extends Sight {
  /** The detection that shows the thing there. */
  readonly found?: Spot;
  /** Whether the place is in the image, and nothing that is known hides it. */
  readonly isClear: () => boolean;
  /** The points that lie behind the middle of the place, and so were seen through it. */
  readonly through: readonly Landmark[];
  /** The points in the middle of the place, as this look sees it. */
  readonly on: readonly Landmark[];
  /** The points beside those in the image, but for nearer ones. */
  readonly around: readonly Landmark[];
}

/** The overlap over union from which a detection shows a thing: with a label that it may get, and with any other. */
const SHOWS = { alike: 0.3, other: 0.6 };
/** The middle of a place, which its thing surely fills, and its surroundings, as factors on its size. */
const [CORE, SURROUNDINGS] = [0.6, 1.6];
/** A place is hidden if more than this share of it is. */
const MOST_HIDDEN = 0.3;
/** Shares of the range: the error of a point's distance, and how much nearer a thing must be to stand in the way. */
export const POINT_ERROR = 0.02;
const IN_FRONT = 0.08;

/** The area of a place's middle over that around it, as they look from this range. */
export function coreShareOf({ size }: OrientedBox, range: number): number {
  const side = norm(size) / Math.sqrt(3);
  return 1 / (((SURROUNDINGS * side + 2 * POINT_ERROR * range) / (CORE * side)) ** 2 - 1);
}

/** Whether two places are too much one to hold two things of a kind. */
export const shareRoom = (a: OrientedBox, b: OrientedBox): boolean =>
  boxIntersectionVolume(a, b) > 0.35 * Math.min(boxVolume(a), boxVolume(b));

function spotOf({ object, place }: Thing, { look, box }: Sight, { things }: Witness): Spot | undefined {
  return look.spots.find((spot) => {
    const isAlike = mayBeCalled(object, spot.label);
    if (overlapOverUnion(spot.box, box) < (isAlike ? SHOWS.alike : SHOWS.other)) return false;
    const owner = things.get(spot.objectId as number);
    if (!owner || owner.object === object) return true;
    return isAlike && (!owner.object.gaussian || !object.gaussian || shareRoom(owner.place, place));
  });
}

/** By a mapped object, or by something detected that may be in front, such as a person. */
function isHidden({ object, place }: Thing, { look, box, range }: Sight, { things }: Witness): boolean {
  const mayHide = (spot: Spot): boolean => {
    const owner = things.get(spot.objectId as number);
    // One of its kind in the same direction could be mistaken for it.
    if (owner)
      return (
        owner.object !== object && owner.object.label === object.label && overlapOverUnion(spot.box, box) > SHOWS.alike
      );
    if (classOf(spot.label).standsOnFloor && !classOf(object.label).standsOnFloor) return false;
    const shared = intersection(spot.box, box);
    return shared !== undefined && boxArea(shared) > MOST_HIDDEN * boxArea(box);
  };
  if (look.spots.some(mayHide)) return true;
  const origin = look.worldFromCamera.translation;
  const core = resized(place, CORE);
  const isInLine = coneAbout(core, origin);
  const nearer = [...things.values()].filter(({ object: other, place: { centre, size } }) => {
    const radius = norm(size) / 2;
    return other !== object && isInLine(centre, radius) && distance(origin, centre) - radius < range;
  });
  const probes = nearer.length > 0 ? probesOf(core) : [];
  const hidden = probes.filter((probe) => {
    const entry = (passageOf(place, origin, probe)?.[0] ?? range) - IN_FRONT * range;
    return nearer.some((other) => (passageOf(other.place, origin, probe)?.[0] || entry) < entry);
  });
  return hidden.length > MOST_HIDDEN * probes.length;
}

function sortLandmarks(
  place: OrientedBox,
  { look, range }: Sight,
): Record<'before' | 'on' | 'through' | 'around', Landmark[]> {
  const origin = look.worldFromCamera.translation;
  const error = POINT_ERROR * range;
  const [core, skin, surroundings] = [
    resized(place, CORE),
    resized(place, 1, error),
    resized(place, SURROUNDINGS, error),
  ];
  const isInLine = coneAbout(surroundings, origin);
  const sorted: ReturnType<typeof sortLandmarks> = { before: [], on: [], through: [], around: [] };
  for (const landmark of look.landmarks) {
    const { position } = landmark;
    const near = isInLine(position) && passageOf(surroundings, origin, position);
    if (!near) continue;
    const away = distance(origin, position);
    const passage = passageOf(core, origin, position);
    if (!passage) {
      if (away > near[0] - error) sorted.around.push(landmark);
    } else if (boxContains(skin, position)) sorted.on.push(landmark);
    else if (away > passage[1]) sorted.through.push(landmark);
    else if (away < (passageOf(place, origin, position)?.[0] ?? 0) - IN_FRONT * range) sorted.before.push(landmark);
  }
  return sorted;
}

/** Looks for a thing, of any visit, in one of the witness's looks. Undefined if its place is outside the image. */
export function inspect(thing: Thing, look: Look, witness: Witness): Inspection | undefined {
  const sight = sightOf(thing.place, look);
  if (!sight) return undefined;
  const { before, on, through, around } = sortLandmarks(thing.place, sight);
  const isBlocked = before.length > MOST_HIDDEN * (before.length + on.length + through.length);
  const isClear = (): boolean => sight.isFramed && !isBlocked && !isHidden(thing, sight, witness);
  return { ...sight, found: spotOf(thing, sight, witness), isClear, on, through, around };
}

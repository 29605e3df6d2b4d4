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
  /** The share of the place that something hides. It is costly, and few looks get asked. */
  readonly hiddenShare: () => number;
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
export const MOST_HIDDEN = 0.3;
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
    const overlap = overlapOverUnion(spot.box, box);
    if (overlap < (isAlike ? SHOWS.alike : SHOWS.other)) return false;
    const owner = things.get(spot.objectId as number);
    // A detector often reports one thing twice, and only one of the two goes to its object.
    if (!owner)
      return !look.spots.some(
        (other) => other.objectId !== undefined && overlapOverUnion(other.box, spot.box) > overlap,
      );
    if (owner.object === object) return true;
    return isAlike && (!owner.object.gaussian || !object.gaussian || shareRoom(owner.place, place));
  });
}

/** By mapped objects; or wholly, by something detected that may be in front, such as a person. */
function hiddenShareOf({ object, place }: Thing, { look, box, range }: Sight, { things }: Witness): number {
  // A detection that went to one of its kind, and fits here as well as there.
  const mayBeMistaken = (spot: Spot, owner: Thing): boolean => {
    const overlap = overlapOverUnion(spot.box, box);
    return overlap > SHOWS.alike && overlap > overlapOverUnion(spot.box, sightOf(owner.place, look)?.box ?? box);
  };
  const mayHide = (spot: Spot): boolean => {
    const owner = things.get(spot.objectId as number);
    if (owner) return owner.object !== object && owner.object.label === object.label && mayBeMistaken(spot, owner);
    if (classOf(spot.label).standsOnFloor && !classOf(object.label).standsOnFloor) return false;
    const shared = intersection(spot.box, box);
    return shared !== undefined && boxArea(shared) > MOST_HIDDEN * boxArea(box);
  };
  if (look.spots.some(mayHide)) return 1;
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
  return hidden.length / (probes.length || 1);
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
  const blocked = before.length / (before.length + on.length + through.length || 1);
  const hiddenShare = (): number => Math.max(blocked, hiddenShareOf(thing, sight, witness));
  return { ...sight, found: spotOf(thing, sight, witness), hiddenShare, on, through, around };
}

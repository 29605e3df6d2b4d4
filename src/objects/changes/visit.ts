import type { OrientedBox } from '../../geometry/box.js';
import type { Camera } from '../../geometry/camera.js';
import type { TimedPose } from '../../geometry/se3.js';
import * as so3 from '../../geometry/so3.js';
import { distance, scale, type Vec3 } from '../../geometry/vector.js';
import { boxArea } from '../../scene/image-boxes.js';
import type { Box } from '../../scene/mask.js';
import { median } from '../../support/statistics.js';
import type { MapObject } from '../results.js';
import { areKin } from '../shapes/classes.js';

/** A detection of any class and score, and the object that it was given to. */
export interface Spot {
  readonly label: string;
  readonly box: Box;
  readonly objectId?: number;
}

/** A point on a surface. One that was recognised again, even in another visit, is the same value in all its looks. */
export interface Landmark {
  readonly position: Vec3;
}

/** A keyframe in which the detector looked. */
export interface Look extends TimedPose {
  readonly camera: Camera;
  readonly spots: readonly Spot[];
  /** The well-measured points that were found here. */
  readonly landmarks: readonly Landmark[];
}

/** What was seen of a place at one time. Its spots name its own objects. */
export interface Visit {
  readonly objects: readonly MapObject[];
  /** In the order of time. */
  readonly looks: readonly Look[];
}

export interface Sighted {
  readonly look: Look;
  readonly box: Box;
}

/** An object, the room that it takes, and where it was detected. */
export interface Thing {
  readonly object: MapObject;
  readonly place: OrientedBox;
  /** In the order of time. */
  readonly sightings: readonly Sighted[];
  /** The usual distance from which it was seen. */
  readonly range: number;
}

/** A visit, arranged for questions about its objects. */
export interface Witness {
  readonly things: ReadonlyMap<number, Thing>;
  readonly looks: readonly Look[];
}

/** A box with about the outline of a ball has this share of its diameter. */
const BOX_OF_BALL = 0.85;

function placeOf({ box, extent, position }: MapObject, sightings: readonly Sighted[]): OrientedBox {
  if (box) return box;
  if (extent) return { centre: position, size: scale(extent.semiAxes, 2 * BOX_OF_BALL), rotation: extent.rotation };
  const widths = sightings.map(
    ({ look, box: seen }) =>
      (Math.sqrt(boxArea(seen)) * distance(look.worldFromCamera.translation, position)) / look.camera.fx,
  );
  return { centre: position, size: scale([1, 1, 1], BOX_OF_BALL * (median(widths) || 0)), rotation: so3.identity };
}

export function witnessOf({ objects, looks }: Visit): Witness {
  const sighted = new Map<number | undefined, Sighted[]>(objects.map(({ id }) => [id, []]));
  for (const look of looks) for (const { objectId, box } of look.spots) sighted.get(objectId)?.push({ look, box });
  const things = objects.map((object): Thing => {
    const sightings = sighted.get(object.id) as Sighted[];
    const range = median(sightings.map(({ look }) => distance(look.worldFromCamera.translation, object.position)));
    return { object, place: placeOf(object, sightings), sightings, range: range || 0 };
  });
  return { looks, things: new Map(things.map((thing) => [thing.object.id, thing])) };
}

/** Whether a detector might call the object so. */
export const mayBeCalled = ({ label, labels }: MapObject, name: string): boolean =>
  areKin(label, name) || Object.hasOwn(labels ?? {}, name);

/** From 0, with no label in common, to 1 for the same shares of the votes. */
export function labelLikeness(a: MapObject, b: MapObject): number {
  const [first, second] = [a, b].map(({ label, labels }) => new Map(Object.entries(labels ?? { [label]: 1 })));
  return [...first].reduce((total, [label, share]) => total + Math.sqrt(share * (second.get(label) ?? 0)), 0);
}

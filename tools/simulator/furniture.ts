import * as so3 from '../../src/geometry/so3.js';
import { add, type Vec2, type Vec3 } from '../../src/geometry/vector.js';
import type { Extent } from '../../src/objects/results.js';
import type { Random } from '../../src/support/random.js';
import { sum } from '../../src/support/statistics.js';
import { ROOM_SIZE } from './floor-plan.js';

export interface SimulatedObject {
  readonly label: string;
  readonly position: Vec3;
  readonly extent: Extent;
  /** Set for an object that is carried elsewhere: where it stands from that keyframe on. */
  readonly moved?: { readonly keyframe: number; readonly position: Vec3 };
}

interface ObjectClass {
  readonly label: string;
  /** Length, width and height in metres. */
  readonly size: Vec3;
  readonly onDesk: boolean;
  readonly share: number;
  /** What a detector takes it for when it errs. */
  readonly lookAlike: string;
}

/** The nine classes of the paper's office. */
export const CLASSES: readonly ObjectClass[] = [
  { label: 'office chair', size: [0.62, 0.58, 1], onDesk: false, share: 30, lookAlike: 'trash can' },
  { label: 'trash can', size: [0.36, 0.28, 0.42], onDesk: false, share: 16, lookAlike: 'cup' },
  { label: 'cup', size: [0.11, 0.085, 0.11], onDesk: true, share: 14, lookAlike: 'bottle' },
  { label: 'bottle', size: [0.075, 0.075, 0.24], onDesk: true, share: 14, lookAlike: 'cup' },
  { label: 'cereal box', size: [0.2, 0.07, 0.3], onDesk: true, share: 8, lookAlike: 'bottle' },
  { label: 'traffic cone', size: [0.26, 0.26, 0.46], onDesk: false, share: 6, lookAlike: 'bottle' },
  { label: 'football', size: [0.28, 0.17, 0.17], onDesk: false, share: 4, lookAlike: 'toy car' },
  { label: 'skateboard', size: [0.8, 0.2, 0.11], onDesk: false, share: 4, lookAlike: 'toy car' },
  { label: 'toy car', size: [0.3, 0.15, 0.12], onDesk: true, share: 4, lookAlike: 'skateboard' },
];
const DESK_HEIGHT = 0.74;
/** Metres kept free on either side of the walker. */
const GANGWAY = 0.45;

export function randomClass(random: Random, classes = CLASSES): ObjectClass {
  let remaining = random.uniform() * sum(classes.map(({ share }) => share));
  for (const objectClass of classes) {
    remaining -= objectClass.share;
    if (remaining < 0) return objectClass;
  }
  return classes[0];
}

/** An upright object of the class, with its centre above `place`. */
function standing({ label, size, onDesk }: ObjectClass, place: Vec2, factor: number, random: Random): SimulatedObject {
  const [length, width, height] = size.map((side) => (side * factor) / 2);
  const heading = so3.exp([0, 0, random.between(0, 2 * Math.PI)]);
  const position: Vec3 = [...place, height + (onDesk ? DESK_HEIGHT : 0)];
  // An extent lists its longest axis first, so its axes are the upright ones in another order.
  const turned = (semiAxes: Vec3, uprightFromEllipsoid: so3.Quaternion): SimulatedObject => ({
    label,
    position,
    extent: { semiAxes, rotation: so3.compose(heading, uprightFromEllipsoid) },
  });
  if (height > length) return turned([height, length, width], [-0.5, -0.5, -0.5, 0.5]);
  if (height > width) return turned([length, height, width], so3.exp([Math.PI / 2, 0, 0]));
  return turned([length, width, height], so3.identity);
}

const floorDistance = (a: readonly number[], b: readonly number[]): number => Math.hypot(a[0] - b[0], a[1] - b[1]);
const footprint = ({ extent }: SimulatedObject): number => (extent.semiAxes[0] + extent.semiAxes[1]) / 2;

function fits(
  object: SimulatedObject,
  room: Vec2,
  others: readonly SimulatedObject[],
  route: readonly Vec2[],
): boolean {
  const { position } = object;
  const radius = footprint(object);
  return (
    [0, 1].every((axis) => Math.abs(position[axis] - room[axis]) + radius < ROOM_SIZE / 2) &&
    others.every((other) => floorDistance(position, other.position) > radius + footprint(other)) &&
    route.every((step) => floorDistance(position, step) > radius + GANGWAY)
  );
}

/** Six chairs in the corners of a room centred on the origin, clear of any way through it. */
function chairLayout(random: Random): Vec2[] {
  const places: Vec2[] = [];
  const coordinate = (): number => random.between(1, 1.9) * (random.uniform() < 0.5 ? -1 : 1);
  for (let attempt = 0; places.length < 6; attempt++) {
    if (attempt % 200 === 0) places.length = 0;
    const place: Vec2 = [coordinate(), coordinate()];
    if (places.every((other) => floorDistance(place, other) > 0.75)) places.push(place);
  }
  return places;
}

/**
 * Shares `count` objects among the rooms, gathered round two workplaces in each. With `identicalChairs`, every room
 * also has the same chairs in the same places to within a few centimetres, some rooms turned by half a circle.
 */
export function furnish(
  rooms: readonly Vec2[],
  route: readonly Vec2[],
  { count, identicalChairs }: { count: number; identicalChairs: boolean },
  random: Random,
): SimulatedObject[] {
  const layout = identicalChairs ? chairLayout(random) : [];
  const classes = identicalChairs ? CLASSES.slice(1) : CLASSES;
  return rooms.flatMap((room, index) => {
    const near = (centre: Vec2, sigma: number): Vec2 => [
      centre[0] + sigma * random.normal(),
      centre[1] + sigma * random.normal(),
    ];
    const turn = random.uniform() < 0.5 ? -1 : 1;
    const objects = layout.map(([x, y]) =>
      standing(CLASSES[0], near([room[0] + turn * x, room[1] + turn * y], 0.04), 1, random),
    );
    const firstCorner = random.integer(4);
    const workplaces = [firstCorner, firstCorner + 1 + random.integer(3)].map((corner): Vec2 => {
      const angle = ((corner + 0.5) * Math.PI) / 2;
      return [room[0] + 1.9 * Math.cos(angle), room[1] + 1.9 * Math.sin(angle)];
    });
    const nearbyRoute = route.filter((step) => floorDistance(step, room) < ROOM_SIZE);
    const share = Math.round((count * (index + 1)) / rooms.length) - Math.round((count * index) / rooms.length);
    while (objects.length < share) {
      const objectClass = randomClass(random, classes);
      for (let sigma = 0.5; sigma < 2; sigma += 0.02) {
        const object = standing(
          objectClass,
          near(workplaces[random.integer(2)], sigma),
          random.between(0.85, 1.15),
          random,
        );
        if (!fits(object, room, objects, nearbyRoute)) continue;
        objects.push(object);
        break;
      }
    }
    return objects;
  });
}

/** The same object, carried 0.6 to 1.5 m to a free place in its room at `keyframe`. Unmoved if there is none. */
export function carried(
  object: SimulatedObject,
  keyframe: number,
  { objects, route }: { objects: readonly SimulatedObject[]; route: readonly Vec2[] },
  random: Random,
): SimulatedObject {
  const [x, y] = object.position.map((coordinate) => Math.round(coordinate / ROOM_SIZE) * ROOM_SIZE);
  const others = objects.filter((other) => other !== object);
  for (let attempt = 0; attempt < 1000; attempt++) {
    const [angle, reach] = [random.between(0, 2 * Math.PI), random.between(0.6, 1.5)];
    const position = add(object.position, [reach * Math.cos(angle), reach * Math.sin(angle), 0]);
    if (fits({ ...object, position }, [x, y], others, route)) return { ...object, moved: { keyframe, position } };
  }
  return object;
}

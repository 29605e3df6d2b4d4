// What a street is built of. Metres, with y down and the road at y = 0.
import * as so3 from '../../src/geometry/so3.js';
import { add, scale, type Vec3 } from '../../src/geometry/vector.js';
import type { Random } from '../../src/support/random.js';
import type { Face } from './raster.js';
import { paintTexture } from './room.js';
import { Texture } from './texture.js';

/** A place on the road. A heading of 0 faces along z, and it grows in a right turn. */
export interface Stance {
  readonly x: number;
  readonly z: number;
  readonly heading: number;
}

type Paint = Pick<Face, 'texture' | 'texelsPerMetre' | 'owner'>;

/** Width, height and length. */
export const VEHICLE_SIZES = { car: [1.8, 1.45, 4.3], truck: [2.5, 3.4, 9] } as const;
export type VehicleKind = keyof typeof VEHICLE_SIZES;

const mottled = (random: Random, side: number, grey: number, contrast: number): Float32Array =>
  paintTexture(random, side).map((texel) => grey + contrast * (texel - 128));

/** Rows of like windows on a stained wall: much that looks the same, as in a real street. */
export function paintFacade(random: Random): Paint {
  const side = 256;
  const texels = mottled(random, side, random.between(100, 190), random.between(0.1, 0.4));
  const [pitch, width, height] = [26 + random.integer(16), 10 + random.integer(10), 14 + random.integer(8)];
  for (let top = 8; top + height < side; top += 36) {
    for (let left = 6; left + width < side; left += pitch) {
      const grey = random.between(30, 80);
      for (let y = top; y < top + height; y++) texels.fill(grey, y * side + left, y * side + left + width);
    }
  }
  return { texture: new Texture(texels), texelsPerMetre: 12 };
}

export const paintVehicle = (random: Random): Paint => ({
  texture: new Texture(mottled(random, 128, random.between(70, 170), random.between(0.5, 0.9))),
  texelsPerMetre: 28,
});

/** The four walls and the top of a box whose floor is centred `lift` above the stance. */
export function boxAt({ x, z, heading }: Stance, [width, height, length]: Vec3, paint: Paint, lift = 0): Face[] {
  const turn = so3.exp([0, heading, 0]);
  const [right, ahead] = [so3.apply(turn, [width, 0, 0]), so3.apply(turn, [0, 0, length])];
  const walls: Face[] = [];
  let corner = add([x, -lift - height, z], scale(add(right, ahead), -0.5));
  for (const across of [right, ahead, scale(right, -1), scale(ahead, -1)]) {
    walls.push({ ...paint, corner, across, down: [0, height, 0] });
    corner = add(corner, across);
  }
  return [...walls, { ...paint, corner, across: ahead, down: right }];
}

export function vehicleAt(stance: Stance, kind: VehicleKind, paint: Paint): Face[] {
  const [width, height, length] = VEHICLE_SIZES[kind];
  if (kind === 'truck') return boxAt(stance, [width, height, length], paint);
  return [
    ...boxAt(stance, [width, 0.6 * height, length], paint),
    ...boxAt(stance, [0.85 * width, 0.4 * height, 0.5 * length], paint, 0.6 * height),
  ];
}

/** Faint asphalt, and a box of sky with soft clouds, both far larger than the town. */
export function groundAndSky(random: Random): Face[] {
  const reach = 5000;
  const sky = { texture: new Texture(mottled(random, 128, 215, 0.15)), texelsPerMetre: 0.004 };
  const asphalt = { texture: new Texture(mottled(random, 1024, 90, 0.2)), texelsPerMetre: 20 };
  const outside = boxAt({ x: 0, z: 0, heading: 0 }, [2 * reach, reach, 2 * reach], sky, -50);
  return [
    { ...asphalt, corner: [-reach, 0, -reach], across: [0, 0, 2 * reach], down: [2 * reach, 0, 0] },
    ...outside.map((face) => ({ ...face, across: face.down, down: face.across })),
  ];
}

/** A dash of a lane marking. */
export const dashAt = (stance: Stance, paint: Paint): Face => boxAt(stance, [0.15, 0.005, 3], paint)[4];

export const paintDash = (random: Random): Paint => ({
  texture: new Texture(mottled(random, 128, 200, 0.2)),
  texelsPerMetre: 20,
});

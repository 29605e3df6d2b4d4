import type { Camera } from '../../src/geometry/camera.js';
import type { TimedPose } from '../../src/geometry/se3.js';
import * as so3 from '../../src/geometry/so3.js';
import type { Vec3 } from '../../src/geometry/vector.js';
import type { Detection } from '../../src/scene/detection.js';
import { encodeMask } from '../../src/scene/mask.js';
import type { Image } from '../../src/support/image.js';
import { Random } from '../../src/support/random.js';
import { clamp } from '../../src/support/statistics.js';
import { type Face, Raster } from './raster.js';
import * as furniture from './street-furniture.js';
import { type Stance, VEHICLE_SIZES, type VehicleKind } from './street-furniture.js';

export const RATE = 30;
/** A whole drive. It ends a little past its start. */
export const FRAMES = 2000;
const LAPS = 1.08;
const CORNER_RADIUS = 9;
/** Metres from the camera's lane, away from the block. */
const LANES = { block: -7, parked: -2.9, overtaking: 3.2, oncoming: 6.5, parkedOpposite: 9.5, opposite: 13 };
const CAMERA_HEIGHT = 1.4;
/** A detector finds nothing smaller (pixels at a width of 640), and misses this share of the rest. */
const DETECTOR = { leastArea: 200, misses: 0.15 };

export interface Vehicle {
  readonly kind: VehicleKind;
  readonly isParked: boolean;
  /** Undefined while it is elsewhere. */
  readonly stanceAt: (frame: number) => Stance | undefined;
}

export interface Shot {
  readonly image: Image;
  /** Each with the index of its vehicle. */
  readonly detect: () => (Detection & { readonly vehicle: number })[];
}

/**
 * A dash camera's drive round a city block, with one stop, among parked, oncoming and overtaking vehicles and behind one
 * that it follows for a while. The seed chooses the town, the traffic, the lens and the side of the road.
 *
 * @example
 * const street = new Street(1);
 * const { image, detect } = street.shoot(frame);
 */
export class Street {
  readonly camera: Camera;
  readonly vehicles: Vehicle[] = [];
  readonly #random: Random;
  readonly #seed: number;
  /** The straight parts of the lap, along z and along x. */
  readonly #straights: readonly [number, number];
  readonly #lap: number;
  /** 1 where traffic keeps to the right, and −1 in the mirrored town. */
  readonly #side: number;
  /** Metres along the lap, by frame. */
  readonly #travel: number[];
  readonly #scenery: Face[];
  readonly #paints: ReturnType<typeof furniture.paintVehicle>[];
  readonly #raster: Raster;

  constructor(seed: number, width = 640) {
    const random = new Random(seed);
    const height = (width * 9) / 16;
    const focal = width / 2 / Math.tan((random.between(70, 95) * Math.PI) / 360);
    const [cx, cy] = [(width - 1) / 2, (height - 1) / 2];
    this.camera = { width, height, fx: focal, fy: focal, cx, cy, model: 'pinhole', distortion: [] };
    this.#random = random;
    this.#seed = seed;
    this.#side = seed % 2 ? 1 : -1;
    this.#straights = [random.between(100, 130), random.between(60, 90)];
    this.#lap = 2 * (this.#straights[0] + this.#straights[1] + Math.PI * CORNER_RADIUS);
    this.#travel = this.#planDrive();
    this.#addParked();
    this.#addTraffic();
    this.#scenery = [...this.#buildTown(), ...furniture.groundAndSky(random)];
    this.#paints = this.vehicles.map(() => furniture.paintVehicle(random));
    this.#raster = new Raster(this.camera, seed);
  }

  poseAt(frame: number): TimedPose {
    const along = this.#travel[frame];
    const { x, z } = this.#stanceAt(along, 0.25 * Math.sin(along / 13));
    const [behind, ahead] = [this.#stanceAt(along - 3, 0), this.#stanceAt(along + 1, 0)];
    const heading = Math.atan2(ahead.x - behind.x, ahead.z - behind.z) + 0.02;
    const [pitch, roll] = [
      0.004 * Math.sin(along / 1.1) + 0.002 * Math.sin(along / 0.37),
      0.004 * Math.sin(along / 1.7),
    ];
    const rotation = so3.compose(so3.exp([0, heading, 0]), so3.exp([pitch + 0.02, 0, roll]));
    const translation: Vec3 = [x, 0.01 * Math.sin(along / 0.9) - CAMERA_HEIGHT, z];
    return { time: frame / RATE, worldFromCamera: { rotation, translation } };
  }

  /** `detect` holds until the next shot. */
  shoot(frame: number): Shot {
    const vehicles = this.vehicles.flatMap(({ kind, stanceAt }, index) => {
      const stance = stanceAt(frame);
      return stance ? furniture.vehicleAt(stance, kind, { ...this.#paints[index], owner: index + 1 }) : [];
    });
    const exposure = 1 + 0.1 * Math.sin(frame / 70);
    const image = this.#raster.draw([...vehicles, ...this.#scenery], this.poseAt(frame).worldFromCamera, exposure);
    return { image, detect: () => this.#detect(new Random(this.#seed, frame + 1)) };
  }

  /** The middle of a parked vehicle. */
  centreOf({ kind, stanceAt }: Vehicle): Vec3 {
    const { x, z } = stanceAt(0) as Stance;
    return [x, -VEHICLE_SIZES[kind][1] / 2, z];
  }

  /** Masks are a pixel or so out of place. */
  #detect(random: Random): ReturnType<Shot['detect']> {
    const { width, height } = this.camera;
    const { owners } = this.#raster;
    const extents = this.vehicles.map(() => ({ left: width, top: height, right: 0, bottom: 0, area: 0 }));
    for (let pixel = 0; pixel < owners.length; pixel++) {
      if (owners[pixel] === 0) continue;
      const extent = extents[owners[pixel] - 1];
      extent.left = Math.min(extent.left, pixel % width);
      extent.right = Math.max(extent.right, (pixel % width) + 1);
      extent.top = Math.min(extent.top, Math.floor(pixel / width));
      extent.bottom = Math.floor(pixel / width) + 1;
      extent.area++;
    }
    return extents.flatMap(({ left, top, right, bottom, area }, vehicle) => {
      if (area < DETECTOR.leastArea * (width / 640) ** 2 || random.uniform() < DETECTOR.misses) return [];
      const [dx, dy] = [Math.round(random.normal()), Math.round(random.normal())];
      const [[x1, x2], [y1, y2]] = [
        [left, right].map((x) => clamp(x + dx, 0, width)),
        [top, bottom].map((y) => clamp(y + dy, 0, height)),
      ];
      if (x1 === x2 || y1 === y2) return [];
      const box = [x1, y1, x2, y2] as const;
      const mask = encodeMask(width, height, box, (x, y) => owners[(y - dy) * width + x - dx] === vehicle + 1);
      return { label: this.vehicles[vehicle].kind, score: random.between(0.5, 0.95), box, mask, vehicle };
    });
  }

  /** So many metres along the lap, and `outward` from the camera's lane. */
  #stanceAt(along: number, outward: number): Stance {
    let rest = ((along % this.#lap) + this.#lap) % this.#lap;
    for (let leg = 0; ; leg++) {
      const [length, other] = [this.#straights[leg % 2], this.#straights[(leg + 1) % 2]];
      const bend = Math.max(0, rest - length) / CORNER_RADIUS;
      if (bend <= Math.PI / 2) {
        const radius = CORNER_RADIUS + outward;
        const local: Vec3 = [
          -other / 2 - radius * Math.cos(bend),
          0,
          Math.min(rest, length) - length / 2 + radius * Math.sin(bend),
        ];
        const [x, , z] = so3.apply(so3.exp([0, (leg * Math.PI) / 2, 0]), local);
        return { x: this.#side * x, z, heading: this.#side * ((leg * Math.PI) / 2 + bend) };
      }
      rest -= length + (Math.PI / 2) * CORNER_RADIUS;
    }
  }

  #isStraight(along: number, reach: number): boolean {
    return this.#stanceAt(along - reach, 0).heading === this.#stanceAt(along + reach, 0).heading;
  }

  /** Slower in the corners, with a stop of three seconds. The pace is scaled until the drive is `LAPS` long. */
  #planDrive(): number[] {
    const [start, stop] = [this.#random.between(5, 40), this.#random.between(0.25, 0.75) * FRAMES];
    let travel: number[] = [];
    for (let round = 0, pace = 9; round < 5; round++) {
      travel = [start];
      for (let frame = 1, speed = pace; frame < FRAMES; frame++) {
        const along = travel[frame - 1];
        const cruise = pace * (this.#isStraight(along + 6, 8) ? 1 + 0.15 * Math.sin(frame / 50) : 0.55);
        speed += clamp((Math.abs(frame - stop) < 2.5 * RATE ? 0 : cruise) - speed, -4 / RATE, 2.5 / RATE);
        travel.push(along + speed / RATE);
      }
      pace *= (LAPS * this.#lap) / (travel[FRAMES - 1] - start);
    }
    return travel;
  }

  #addParked(): void {
    for (const lane of [LANES.parked, LANES.parkedOpposite]) {
      for (let along = 0; along < this.#lap; along += this.#random.between(6, 28)) {
        const stance = this.#stanceAt(along, lane);
        if (this.#isStraight(along, 6)) this.vehicles.push({ kind: 'car', isParked: true, stanceAt: () => stance });
      }
    }
  }

  #addTraffic(): void {
    const random = this.#random;
    const add = (kind: VehicleKind, stanceAt: Vehicle['stanceAt']): number =>
      this.vehicles.push({ kind, isParked: false, stanceAt });
    for (const [lane, count, speed] of [
      [LANES.oncoming, 8, -random.between(7, 11)],
      [LANES.overtaking, 7, random.between(10, 13)],
    ]) {
      for (let rank = 0; rank < count; rank++) {
        const start = ((rank + random.between(0, 0.7)) * this.#lap) / count;
        add(rank % 3 ? 'car' : 'truck', (frame) => this.#stanceAt(start + (speed * frame) / RATE, lane));
      }
    }
    // It is caught up with, followed for 25 s, and then draws away. In one drive of three it is there from the start.
    const first = this.#seed % 3 === 0 ? 0 : random.between(0.1, 0.5) * FRAMES;
    add(random.uniform() < 0.5 ? 'car' : 'truck', (frame) => {
      const away = Math.max(0, first - frame, frame - first - 25 * RATE) / RATE;
      const gap = 11 + 1.5 * Math.sin(frame / 110) + 3 * (Math.hypot(1, away) - 1);
      return gap < 150 ? this.#stanceAt(this.#travel[frame] + gap, 0.3 * Math.sin(frame / 45)) : undefined;
    });
  }

  /** The block, its eight neighbours, and the lane markings between them. */
  #buildTown(): Face[] {
    const random = this.#random;
    const [depth, breadth] = this.#straights.map((length) => length + 2 * (CORNER_RADIUS + LANES.block));
    const road = LANES.opposite - LANES.block;
    const faces: Face[] = [];
    for (let block = 0; block < 9; block++) {
      const [x, z] = [((block % 3) - 1) * (breadth + road), (Math.floor(block / 3) - 1) * (depth + road)];
      const [columns, rows] = [Math.round(breadth / 22), Math.round(depth / 22)];
      for (let plot = 0; plot < columns * rows; plot++) {
        const [column, row] = [plot % columns, Math.floor(plot / columns)];
        const stance = {
          x: x + breadth * ((column + 0.5) / columns - 0.5),
          z: z + depth * ((row + 0.5) / rows - 0.5),
          heading: 0,
        };
        const isInside = column % (columns - 1) !== 0 && row % (rows - 1) !== 0;
        const beyond = Math.min(Math.abs(stance.x) - breadth / 2, Math.abs(stance.z) - depth / 2);
        const far = Math.max(Math.abs(stance.x) - breadth / 2, Math.abs(stance.z) - depth / 2);
        if (isInside || (far > road + 22 && Math.abs(beyond - road / 2) > road / 2 + 22)) continue;
        const gap = random.between(0, 4);
        const size: Vec3 = [breadth / columns - gap, random.between(7, 20), depth / rows - gap];
        faces.push(...furniture.boxAt(stance, size, furniture.paintFacade(random)));
      }
    }
    const paint = furniture.paintDash(random);
    for (let along = 0; along < this.#lap; along += 9) {
      if (!this.#isStraight(along, 2)) continue;
      for (const lane of [1.6, 4.85]) faces.push(furniture.dashAt(this.#stanceAt(along, lane), paint));
    }
    return faces;
  }
}

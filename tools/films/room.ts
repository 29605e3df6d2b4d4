import { type Camera, unproject } from '../../src/geometry/camera.js';
import type { Pose3 } from '../../src/geometry/se3.js';
import * as so3 from '../../src/geometry/so3.js';
import type { Vec3 } from '../../src/geometry/vector.js';
import type { Image } from '../../src/support/image.js';
import { Random } from '../../src/support/random.js';
import { clamp } from '../../src/support/statistics.js';

/** Two opposite corners, the lesser first. Metres, with y down. */
export type Block = readonly [Vec3, Vec3];

const TEXELS_PER_METRE = 70;

/** Rectangles of all sizes, laid over each other: corners at every scale, and no two places alike. */
export function paintTexture(random: Random, texels: number): Float32Array {
  const area = (texels / 1024) ** 2;
  const texture = new Float32Array(texels * texels).fill(128);
  for (let count = 0; count < 30000 * area; count++) {
    const [width, height] = [0, 1].map(() => Math.ceil(random.between(3, 6 + 9000 / (count / area + 150))));
    const [left, top, grey] = [
      random.integer(texels - width),
      random.integer(texels - height),
      random.between(30, 220),
    ];
    for (let y = top; y < top + height; y++) texture.fill(grey, y * texels + left, y * texels + left + width);
  }
  return texture;
}

/**
 * A ray-cast room with textured walls and furniture, for videos whose true path is known exactly.
 *
 * @example
 * const room = new Room(camera, [[-3, -2, -3], [3, 1, 3]], []);
 * const image = room.render(worldFromCamera);
 */
export class Room {
  #camera: Camera;
  #rays = new Float64Array(0);
  /** Six numbers for the walls, then six for each piece of furniture. */
  readonly #blocks: Float64Array;
  readonly #texture: Float32Array;
  readonly #random: Random;
  readonly #texels: number;

  /** The texture repeats after `texels`, a power of two: after 14.6 m by default. */
  constructor(camera: Camera, walls: Block, furniture: readonly Block[], seed = 0, texels = 1024) {
    this.#texels = texels;
    this.#camera = camera;
    this.#random = new Random(seed);
    this.#texture = paintTexture(this.#random, texels);
    this.#blocks = Float64Array.from([walls, ...furniture].flat(2));
    this.setCamera(camera);
  }

  setCamera(camera: Camera): this {
    this.#camera = camera;
    this.#rays = new Float64Array(3 * camera.width * camera.height);
    for (let pixel = 0; pixel < camera.width * camera.height; pixel++) {
      this.#rays.set(unproject(camera, [pixel % camera.width, Math.floor(pixel / camera.width)]) as Vec3, 3 * pixel);
    }
    return this;
  }

  /** With sensor noise. `poseAt` may also give the pose for each share of the height, as a rolling shutter sees it. */
  render(poseAt: Pose3 | ((share: number) => Pose3), exposure = 1): Image {
    const { width, height } = this.#camera;
    const rays = this.#rays;
    const data = new Uint8Array(width * height);
    const ray = new Float64Array(3);
    for (let y = 0; y < height; y++) {
      const { rotation, translation } = typeof poseAt === 'function' ? poseAt(y / height) : poseAt;
      const matrix = Float64Array.from(so3.toMatrix(rotation));
      const origin = Float64Array.from(translation);
      for (let pixel = y * width; pixel < (y + 1) * width; pixel++) {
        for (let axis = 0; axis < 3; axis++) {
          ray[axis] =
            matrix[3 * axis] * rays[3 * pixel] +
            matrix[3 * axis + 1] * rays[3 * pixel + 1] +
            matrix[3 * axis + 2] +
            1e-12;
        }
        data[pixel] = clamp(exposure * this.#trace(origin, ray) + 6 * this.#random.uniform() - 3, 0, 255);
      }
    }
    return { width, height, channels: 1, data };
  }

  #trace(origin: Float64Array, ray: Float64Array): number {
    const blocks = this.#blocks;
    let range = Number.POSITIVE_INFINITY;
    let face = 0;
    for (let at = 0; at < blocks.length; at += 6) {
      let entry = 0;
      let exit = Number.POSITIVE_INFINITY;
      let side = 0;
      for (let axis = 0; axis < 3; axis++) {
        const near = (blocks[at + axis + (ray[axis] > 0 ? 0 : 3)] - origin[axis]) / ray[axis];
        const far = (blocks[at + axis + (ray[axis] > 0 ? 3 : 0)] - origin[axis]) / ray[axis];
        // The walls are seen from inside, where the ray leaves them.
        if (at === 0 ? far < exit : near > entry) side = at + axis + (ray[axis] > 0 ? 0 : 3);
        if (near > entry) entry = near;
        if (far < exit) exit = far;
      }
      if (at > 0 && !(entry > 0 && entry < exit && entry < range)) continue;
      range = at === 0 ? exit : entry;
      face = side;
    }
    const texels = this.#texels;
    const across = (face + 1) % 3;
    const along = (face + 2) % 3;
    const u = (origin[across] + range * ray[across]) * TEXELS_PER_METRE + 379 * face + 8 * texels;
    const v = (origin[along] + range * ray[along]) * TEXELS_PER_METRE + 211 * face + 8 * texels;
    return this.#texel(u, v);
  }

  #texel(u: number, v: number): number {
    const texture = this.#texture;
    const texels = this.#texels;
    const left = u & (texels - 1);
    const right = (u + 1) & (texels - 1);
    const top = (v & (texels - 1)) * texels;
    const bottom = ((v + 1) & (texels - 1)) * texels;
    const upper = texture[top + left] + (u - (u | 0)) * (texture[top + right] - texture[top + left]);
    const lower = texture[bottom + left] + (u - (u | 0)) * (texture[bottom + right] - texture[bottom + left]);
    return upper + (v - (v | 0)) * (lower - upper);
  }
}

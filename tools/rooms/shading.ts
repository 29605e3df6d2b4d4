import type { Camera } from '../../src/geometry/camera.js';
import * as se3 from '../../src/geometry/se3.js';
import * as so3 from '../../src/geometry/so3.js';
import type { Vec3 } from '../../src/geometry/vector.js';
import type { Image } from '../../src/support/image.js';
import { Random } from '../../src/support/random.js';
import { clamp } from '../../src/support/statistics.js';
import type { Piece } from './furniture.js';
import type { Picture } from './render.js';

/** How a piece looks. The pattern goes with it when it is carried. */
export interface Finish {
  readonly grey: number;
  /** Grey levels. A plain piece has too few for any feature. */
  readonly contrast: number;
  /** Metres: the side of the pattern's smaller cells. */
  readonly grain: number;
  /** Where in the pattern it is cut from. */
  readonly offset: number;
}

export interface Light {
  readonly exposure: number;
  readonly gamma: number;
  /** What is far from it is darker, down to a half. */
  readonly lamp: Vec3;
}

const SIDE = 64;
const NOISE = 6;
const painting = new Random(0, 710);
const CELLS = Float32Array.from({ length: SIDE ** 3 }, () => painting.between(-1, 1));

const edge = (share: number): number => clamp(3 * share - 1, 0, 1);

/** Cubes of random grey, from −1 to 1, with soft edges. */
function patternAt(x: number, y: number, z: number): number {
  const [i, j, k] = [Math.floor(x), Math.floor(y), Math.floor(z)];
  const [u, v, w] = [edge(x - i), edge(y - j), edge(z - k)];
  let total = 0;
  for (let corner = 0; corner < 8; corner++) {
    const a = corner & 1;
    const b = (corner >> 1) & 1;
    const c = corner >> 2;
    const weight = (a ? u : 1 - u) * (b ? v : 1 - v) * (c ? w : 1 - w);
    if (weight > 0)
      total += weight * CELLS[(((i + a) & (SIDE - 1)) * SIDE + ((j + b) & (SIDE - 1))) * SIDE + ((k + c) & (SIDE - 1))];
  }
  return total;
}

/** The grey image of a ray-cast picture, with sensor noise. */
export function shade(
  { width, height, fx, fy, cx, cy }: Camera,
  worldFromCamera: se3.Pose3,
  picture: Picture,
  pieces: readonly (Piece & { readonly finish: Finish })[],
  { exposure, gamma, lamp }: Light,
  random: Random,
): Image {
  const frames = pieces.map(({ heading, origin }) => {
    const { rotation, translation } = se3.between(
      { rotation: so3.exp([0, 0, heading]), translation: origin },
      worldFromCamera,
    );
    return Float64Array.of(...so3.toMatrix(rotation), ...translation);
  });
  const [lampX, lampY, lampZ] = se3.apply(se3.inverse(worldFromCamera), lamp);
  const response = Float32Array.from({ length: 1024 }, (_, level) => 255 * ((exposure * level) / 4 / 255) ** gamma);
  const data = new Uint8Array(width * height);
  for (let at = 0; at < data.length; at++) {
    if (picture.pieces[at] < 0) continue;
    const { grey, contrast, grain, offset } = pieces[picture.pieces[at]].finish;
    const m = frames[picture.pieces[at]];
    const z = picture.depths[at];
    const x = (z * ((at % width) - cx)) / fx;
    const y = (z * (Math.floor(at / width) - cy)) / fy;
    const u = (m[0] * x + m[1] * y + m[2] * z + m[9]) / grain + offset;
    const v = (m[3] * x + m[4] * y + m[5] * z + m[10]) / grain + 2 * offset;
    const w = (m[6] * x + m[7] * y + m[8] * z + m[11]) / grain + 3 * offset;
    const paint = grey + contrast * (patternAt(u, v, w) + patternAt(0.27 * v, 0.27 * w, 0.27 * u));
    const lit = 0.5 + 3 / (6 + (x - lampX) ** 2 + (y - lampY) ** 2 + (z - lampZ) ** 2);
    data[at] = clamp(response[clamp(Math.round(4 * paint * lit), 0, 1023)] + NOISE * (random.uniform() - 0.5), 0, 255);
  }
  return { width, height, channels: 1, data };
}

import type { Camera } from '../../src/geometry/camera.js';
import * as se3 from '../../src/geometry/se3.js';
import * as so3 from '../../src/geometry/so3.js';
import { add, cross, dot, norm, scale, type Vec3 } from '../../src/geometry/vector.js';
import type { Image } from '../../src/support/image.js';
import { Random } from '../../src/support/random.js';
import type { Texture } from './texture.js';

/** A textured rectangle, seen from the side where `across` runs to the right and `down` downwards. */
export interface Face {
  readonly corner: Vec3;
  readonly across: Vec3;
  readonly down: Vec3;
  readonly texture: Texture;
  readonly texelsPerMetre: number;
  /** The number, from 1, of the thing that it is a part of. */
  readonly owner?: number;
}

/** For each face in view: its inverse depth, and its two texture coordinates times that, as a·x + b·y + c. */
const PLANE = 9;
const NOISE = { deviation: 2, samples: 1 << 20 };

/**
 * Draws faces through a pinhole, row by row, so that a picture's cost hardly depends on their number.
 *
 * @example
 * const raster = new Raster(camera, seed);
 * const image = raster.draw(faces, worldFromCamera);
 */
export class Raster {
  /** The `owner` at each pixel of the last picture, or 0. */
  readonly owners: Uint16Array;
  readonly #camera: Camera;
  readonly #nearness: Float32Array;
  readonly #nearest: Uint16Array;
  readonly #noise = new Float64Array(NOISE.samples);
  readonly #random: Random;

  constructor(camera: Camera, seed: number) {
    const pixels = camera.width * camera.height;
    this.#camera = camera;
    this.owners = new Uint16Array(pixels);
    this.#nearness = new Float32Array(pixels);
    this.#nearest = new Uint16Array(pixels);
    this.#random = new Random(seed);
    this.#random.fillNormal(this.#noise, 0, NOISE.samples);
  }

  /** With sensor noise. The faces must fill the picture. */
  draw(faces: readonly Face[], worldFromCamera: se3.Pose3, exposure = 1): Image {
    const { width, height } = this.#camera;
    const cameraFromWorld = se3.inverse(worldFromCamera);
    const planes = new Float64Array(PLANE * faces.length);
    this.#nearness.fill(0);
    for (const [index, face] of faces.entries()) this.#cover(face, index, cameraFromWorld, planes);
    const data = new Uint8ClampedArray(width * height);
    for (let y = 0; y < height; y++) this.#shadeRow(y, faces, planes, exposure, data);
    return { width, height, channels: 1, data: new Uint8Array(data.buffer) };
  }

  #cover(face: Face, index: number, { rotation, translation }: se3.Pose3, planes: Float64Array): void {
    const { width, height, fx, fy, cx, cy } = this.#camera;
    const corner = add(so3.apply(rotation, face.corner), translation);
    const [across, down] = [so3.apply(rotation, face.across), so3.apply(rotation, face.down)];
    const volume = dot(corner, cross(across, down));
    if (volume <= 0 || corner[2] + Math.max(0, across[2]) + Math.max(0, down[2]) <= 0) return;
    const [w, u, v] = [cross(across, down), cross(down, corner), cross(corner, across)].map(
      ([a, b, c]): Vec3 => scale([a / fx, b / fy, c - (a * cx) / fx - (b * cy) / fy], 1 / volume),
    );
    planes.set(
      [...w, ...scale(u, norm(across) * face.texelsPerMetre), ...scale(v, norm(down) * face.texelsPerMetre)],
      PLANE * index,
    );
    // Inside the face, each of these four is positive.
    const edges = Float64Array.from([u, v, add(w, scale(u, -1)), add(w, scale(v, -1))].flat());
    const [nearness, nearest, slope] = [this.#nearness, this.#nearest, w[0]];
    for (let y = 0; y < height; y++) {
      let left = 0;
      let right = width - 1;
      for (let at = 0; at < edges.length; at += 3) {
        const crossing = -(edges[at + 1] * y + edges[at + 2]) / (edges[at] || 1e-30);
        if (edges[at] >= 0) left = Math.max(left, crossing);
        else right = Math.min(right, crossing);
      }
      if (left > right) continue;
      const start = w[1] * y + w[2];
      for (let x = Math.ceil(left) | 0, pixel = y * width + x; x <= right; x++, pixel++) {
        if (start + slope * x <= nearness[pixel]) continue;
        nearness[pixel] = start + slope * x;
        nearest[pixel] = index;
      }
    }
  }

  #shadeRow(y: number, faces: readonly Face[], planes: Float64Array, exposure: number, data: Uint8ClampedArray): void {
    const { width } = this.#camera;
    const [nearness, nearest, noise, owners] = [this.#nearness, this.#nearest, this.#noise, this.owners];
    const grain = this.#random.integer(NOISE.samples - width);
    for (let x = 0, pixel = y * width; x < width; x++, pixel++) {
      const face = faces[nearest[pixel]];
      const at = PLANE * nearest[pixel];
      const depth = 1 / nearness[pixel];
      const u = (planes[at + 3] * x + planes[at + 4] * y + planes[at + 5]) * depth;
      const v = (planes[at + 6] * x + planes[at + 7] * y + planes[at + 8]) * depth;
      const spanU = Math.abs(planes[at + 3] - u * planes[at]) + Math.abs(planes[at + 4] - u * planes[at + 1]);
      const spanV = Math.abs(planes[at + 6] - v * planes[at]) + Math.abs(planes[at + 7] - v * planes[at + 1]);
      const grey = face.texture.sample(u, v, spanU * depth, spanV * depth);
      data[pixel] = exposure * grey + NOISE.deviation * noise[grain + x];
      owners[pixel] = face.owner ?? 0;
    }
  }
}

import type { Vec3 } from '../geometry/vector.js';

/** Points as base64 of little-endian 32-bit floats, measured from `origin` so that far-off frames lose no precision. */
export interface PackedPoints {
  readonly origin: Vec3;
  readonly offsets: string;
}

export function packPoints(points: readonly Vec3[]): PackedPoints {
  const origin = points[0] ?? [0, 0, 0];
  const offsets = new Float32Array(3 * points.length);
  points.forEach((point, index) => {
    for (let axis = 0; axis < 3; axis++) offsets[3 * index + axis] = point[axis] - origin[axis];
  });
  return { origin, offsets: Buffer.from(offsets.buffer).toString('base64') };
}

export const unpackBytes = (base64: string): Uint8Array<ArrayBuffer> =>
  Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));

export function unpackPoints({ origin, offsets }: PackedPoints): Vec3[] {
  const values = new Float32Array(unpackBytes(offsets).buffer);
  return Array.from({ length: values.length / 3 }, (_, index) => [
    origin[0] + values[3 * index],
    origin[1] + values[3 * index + 1],
    origin[2] + values[3 * index + 2],
  ]);
}

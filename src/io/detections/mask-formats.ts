import * as z from 'zod';
import { type Box, decodeMask, encodeMask, forEachSpan, type Mask } from '../../scene/mask.js';
import { InputError, type Place } from '../../support/errors.js';
import { LIMITS } from '../../support/limits.js';
import { clamp, sum } from '../../support/statistics.js';
import { checkSize, formatSize, type Size } from '../image-size.js';
import { packCounts, unpackCounts } from './mask-counts.js';

/** COCO's run-length mask. `size` is the height, then the width. */
export const runLengthSchema = z.object({
  size: z.tuple([z.int(), z.int()]),
  counts: z.union([z.string(), z.array(z.int().nonnegative())]),
});

export type RunLength = z.infer<typeof runLengthSchema>;

export const toRunLength = (mask: Mask): RunLength => ({
  size: [mask.height, mask.width],
  counts: packCounts(mask.counts),
});

export function fromRunLength({ size: [height, width], counts }: RunLength, place: Place): Mask {
  checkSize({ width, height }, place);
  const runs = typeof counts === 'string' ? unpackCounts(counts) : counts;
  if (!runs || sum(runs) !== width * height) {
    throw new InputError(`a mask's run lengths don't add up to its size, ${formatSize({ width, height })}.`, place);
  }
  return { width, height, counts: Uint32Array.from(runs) };
}

/** Undefined for an empty mask. */
export function boxOfMask(mask: Mask): Box | undefined {
  const box: [number, number, number, number] = [mask.width, mask.height, 0, 0];
  forEachSpan(mask, (x, top, bottom) => {
    box[0] = Math.min(box[0], x);
    box[1] = Math.min(box[1], top);
    box[2] = x + 1;
    box[3] = Math.max(box[3], bottom);
  });
  return box[2] > 0 ? box : undefined;
}

/** By nearest neighbour. */
export function resizeMask(mask: Mask, { width, height }: Size): Mask {
  const bitmap = decodeMask(mask);
  const [x1, y1, x2, y2] = boxOfMask(mask) ?? [0, 0, 0, 0];
  const [xScale, yScale] = [width / mask.width, height / mask.height];
  const region: Box = [
    Math.floor(x1 * xScale),
    Math.floor(y1 * yScale),
    Math.min(width, Math.ceil(x2 * xScale)),
    Math.min(height, Math.ceil(y2 * yScale)),
  ];
  const source = (x: number, y: number): number =>
    Math.floor((y + 0.5) / yScale) * mask.width + Math.floor((x + 0.5) / xScale);
  return encodeMask(width, height, region, (x, y) => bitmap[source(x, y)] === 1);
}

/** Where the outline crosses the middle of a column of pixels, from the top. */
function crossings(polygon: readonly number[], column: number): number[] {
  const x = column + 0.5;
  const found: number[] = [];
  for (let to = 0, from = polygon.length - 2; to < polygon.length; from = to, to += 2) {
    if (polygon[from] <= x === polygon[to] <= x) continue;
    const fraction = (x - polygon[from]) / (polygon[to] - polygon[from]);
    found.push(polygon[from + 1] + fraction * (polygon[to + 1] - polygon[from + 1]));
  }
  return found.sort((a, b) => a - b);
}

/** The pixels whose centres lie in any of the polygons, each a flat list of x and y along pixel edges. */
export function maskFromPolygons(
  polygons: readonly (readonly number[])[],
  { width, height }: Size,
  place: Place,
): Mask {
  const coordinates = polygons.flat();
  if (coordinates.length > 2 * LIMITS.polygonPoints || polygons.some((polygon) => polygon.length % 2 === 1)) {
    throw new InputError(`a polygon needs pairs of x and y, at most ${LIMITS.polygonPoints} of them.`, place);
  }
  const extent = (axis: number, limit: number): [number, number] => {
    const values = coordinates.filter((_, index) => index % 2 === axis).sort((a, b) => a - b);
    return [clamp(Math.floor(values[0] ?? 0), 0, limit), clamp(Math.ceil(values.at(-1) ?? 0), 0, limit)];
  };
  const [[x1, x2], [y1, y2]] = [extent(0, width), extent(1, height)];
  const inside = new Uint8Array(height);
  const firstRowFrom = (y: number): number => clamp(Math.ceil(y - 0.5), 0, height);
  // `encodeMask` goes down each column in turn, so one column is filled at a time.
  return encodeMask(width, height, [x1, y1, x2, y2], (x, y) => {
    if (y === y1) {
      inside.fill(0);
      for (const ys of polygons.map((polygon) => crossings(polygon, x))) {
        for (let at = 0; at < ys.length; at += 2) inside.fill(1, firstRowFrom(ys[at]), firstRowFrom(ys[at + 1]));
      }
    }
    return inside[y] === 1;
  });
}

import type { Camera } from '../../src/geometry/camera.js';
import type { Detection } from '../../src/scene/detection.js';
import { type Box, encodeMask, forEachSpan } from '../../src/scene/mask.js';
import type { Random } from '../../src/support/random.js';
import { clamp } from '../../src/support/statistics.js';
import type { Layout } from './layouts.js';
import type { Picture } from './render.js';

/** How often the detector errs, per detection. `invent` is per image. */
const RATES = { miss: 0.15, mislabel: 0.12, repeat: 0.05, spill: 0.1, truncate: 0.12, invent: 0.25 };
/** A thing can be detected if it covers this share of the image. */
const SMALLEST = 0.0012;
// biome-ignore format: a table
const LOOK_ALIKES: Readonly<Record<string, string>> = {
  couch: 'chair', chair: 'couch', bed: 'couch', 'dining table': 'bench', refrigerator: 'oven', tv: 'laptop',
  cup: 'bottle', bottle: 'vase', bowl: 'cup', keyboard: 'remote', book: 'cell phone',
};

export interface Detected {
  readonly detections: Detection[];
  /** The pieces that showed enough to be detected, whether they were or not. */
  readonly detectable: number[];
}

function extentsOf({ width, height }: Camera, { pieces }: Picture, count: number): { area: number; box: number[] }[] {
  const extents = Array.from({ length: count }, () => ({ area: 0, box: [width, height, 0, 0] }));
  for (let at = 0; at < pieces.length; at++) {
    if (pieces[at] < 0 || pieces[at] >= count) continue;
    const { box } = extents[pieces[at]];
    extents[pieces[at]].area++;
    box[0] = Math.min(box[0], at % width);
    box[1] = Math.min(box[1], Math.floor(at / width));
    box[2] = Math.max(box[2], (at % width) + 1);
    box[3] = Math.floor(at / width) + 1;
  }
  return extents;
}

function detectionOf(
  { width, height }: Camera,
  label: string,
  score: number,
  region: readonly number[],
  inside: (x: number, y: number) => boolean,
): Detection[] {
  const [left, top, right, bottom] = region.map((edge, k) => clamp(Math.round(edge), 0, k % 2 ? height : width));
  const mask = encodeMask(width, height, [left, top, right, bottom], inside);
  let box: Box = [width, height, 0, 0];
  forEachSpan(mask, (x, from, to) => {
    box = [Math.min(box[0], x), Math.min(box[1], from), x + 1, Math.max(box[3], to)];
  });
  return box[2] > 0 ? [{ label, score, box, mask }] : [];
}

const blob =
  (x: number, y: number, radius: number) =>
  (u: number, v: number): boolean =>
    (u - x) ** 2 + (v - y) ** 2 < radius ** 2;

/** Masks of what a picture shows, with wavering edges, misses, wrong labels, repeats, spills, lost legs and inventions. */
export function detect(camera: Camera, picture: Picture, { pieces, neverWhole }: Layout, random: Random): Detected {
  const { width, height } = camera;
  const happens = (fault: keyof typeof RATES): boolean => random.uniform() < RATES[fault];
  const found: Detected = { detections: [], detectable: [] };
  for (const [index, { area, box }] of extentsOf(camera, picture, pieces.length).entries()) {
    const { label } = pieces[index];
    const isWhole = box[0] > 0 && box[1] > 0 && box[2] < width && box[3] < height;
    if (!label || area < SMALLEST * width * height || (isWhole && neverWhole.includes(label))) continue;
    found.detectable.push(index);
    if (happens('miss')) continue;
    const size = Math.sqrt(area);
    const waver = (length: number): number[] => {
      const [reach, phase, rate] = [
        (0.5 + 0.012 * size) * random.normal(),
        random.between(0, 7),
        random.between(1, 4) / size,
      ];
      return Array.from({ length }, (_, at) => Math.round(reach * Math.sin(phase + rate * at)));
    };
    const [shiftX, shiftY] = [waver(height), waver(width)];
    const spill = blob(random.between(box[0], box[2]), box[3], happens('spill') ? random.between(0.1, 0.3) * size : 0);
    const bottom = happens('truncate') ? box[3] - random.between(0.1, 0.4) * (box[3] - box[1]) : height;
    const inside = (x: number, y: number): boolean =>
      y < bottom &&
      (spill(x, y) ||
        picture.pieces[clamp(y + shiftY[x], 0, height - 1) * width + clamp(x + shiftX[y], 0, width - 1)] === index);
    const region = [box[0] - 0.1 * size, box[1] - 0.1 * size, box[2] + 0.1 * size, box[3] + 0.3 * size];
    const labels = happens('repeat') ? [label, LOOK_ALIKES[label]] : [happens('mislabel') ? LOOK_ALIKES[label] : label];
    for (const name of labels)
      found.detections.push(...detectionOf(camera, name, random.between(0.35, 0.95), region, inside));
  }
  if (happens('invent')) {
    const [x, y, radius] = [random.between(0, width), random.between(0, height), random.between(0.02, 0.15) * width];
    const labels = Object.keys(LOOK_ALIKES);
    const region = [x - radius, y - radius, x + radius, y + radius];
    found.detections.push(
      ...detectionOf(
        camera,
        labels[random.integer(labels.length)],
        random.between(0.3, 0.7),
        region,
        blob(x, y, radius),
      ),
    );
  }
  return found;
}

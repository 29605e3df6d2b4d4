import * as z from 'zod';
import { COCO_80 } from '../../detection/classes.js';
import type { Detection } from '../../scene/detection.js';
import type { Box, Mask } from '../../scene/mask.js';
import { InputError, type Place, type Warn } from '../../support/errors.js';
import { LIMITS } from '../../support/limits.js';
import { clamp } from '../../support/statistics.js';
import { formatSize, type Size, sameShape, sameSize } from '../image-size.js';
import type { FrameOptions } from '../options.js';
import type { FrameClock, NamedClock } from '../time/frame-clock.js';
import { boxOfMask, resizeMask } from './mask-formats.js';

/** Saved detections, frame by frame. */
export interface DetectionSource extends FrameClock {
  /** In the pixels of the camera's image. */
  read(index: number): Promise<Detection[]>;
}

/** What each format's reader is given. The size is the camera's. */
export interface ReaderOptions extends Size, Pick<FrameOptions, 'timestamps' | 'fps'> {
  /** Class names by id. */
  readonly labels?: readonly string[];
  readonly warn?: Warn;
}

/** `read` takes the index of a name, as given to `clockFromNames`. */
export function sourceOf(
  { order, ...clock }: NamedClock,
  read: (name: number) => Promise<Detection[]>,
): DetectionSource {
  return { ...clock, read: (index) => read(order[index]) };
}

export const labelSchema = z
  .string()
  .min(1)
  .refine((label) => !label.includes('\uFFFD'), 'the label is not in UTF-8. Save the file as UTF-8.');

export function labelOf(id: number, labels: readonly string[] | undefined, place: Place): string {
  const label = (labels ?? COCO_80)[id];
  if (label) return label;
  const list = labels ? 'the labels, which count from 0' : "COCO's 80, which count from 0";
  throw new InputError(`class ${id} is not among ${list}. Give the names with --labels FILE, coco91 or lvis.`, place);
}

export function checkScore(score: number, place: Place): number {
  if (score >= 0 && score <= 1) return score;
  throw new InputError(`the score ${score} is not between 0 and 1. Are the columns in another order?`, place);
}

export function checkCount(count: number, place: Place): void {
  if (count <= LIMITS.detectionsPerFrame) return;
  throw new InputError(`more than the limit of ${LIMITS.detectionsPerFrame} detections in one frame.`, place);
}

/** Detectors overshoot the border by a few pixels. */
const overshoots = ([x1, y1, x2, y2]: Box, { width, height }: Size): boolean =>
  x1 < -0.1 * width || y1 < -0.1 * height || x2 > 1.1 * width || y2 > 1.1 * height;

/** Refuses boxes that were meant another way, or for a larger image. `layout` says how they were read. */
export function checkBoxesFit(boxes: readonly Box[], size: Size, layout: string, file: string): void {
  const wrong = boxes.filter((box) => overshoots(box, size) || box[2] < box[0] || box[3] < box[1]);
  const allTiny = boxes.length > 0 && boxes.every((box) => box.every((value) => value <= 2));
  if (wrong.length <= 0.05 * boxes.length && !allTiny) return;
  const cause = `${allTiny ? 'the' : `${wrong.length} of ${boxes.length}`} boxes don't fit the camera's ${formatSize(size)} image`;
  throw new InputError(`${cause}. They are read as ${layout}, in its pixels; convert them if they are not.`, { file });
}

/** The detection cut to the image, or nothing if none of it is left. */
export function boxDetection(
  label: string,
  score: number,
  [x1, y1, x2, y2]: Box,
  { width, height }: Size,
): Detection[] {
  const box: Box = [clamp(x1, 0, width), clamp(y1, 0, height), clamp(x2, 0, width), clamp(y2, 0, height)];
  return box[2] > box[0] && box[3] > box[1] ? [{ label, score, box }] : [];
}

/** Nothing for an empty mask. */
export function maskDetection(label: string, score: number, mask: Mask): Detection[] {
  const box = boxOfMask(mask);
  return box ? [{ label, score, box, mask }] : [];
}

/** Carries detections over from the size at which they were made, which must have the camera's shape. */
export function fitDetections(detections: Detection[], made: Size, camera: Size, place: Place): Detection[] {
  if (sameSize(made, camera)) return detections;
  if (!sameShape(made, camera)) {
    const cause = `made on ${formatSize(made)} images, but the camera's are ${formatSize(camera)}: a different shape`;
    throw new InputError(`${cause}. Give the calibration of those images.`, place);
  }
  const [x, y] = [camera.width / made.width, camera.height / made.height];
  return detections.map(({ label, score, box, mask }) => ({
    label,
    score,
    box: [box[0] * x, box[1] * y, box[2] * x, box[3] * y],
    ...(mask && { mask: resizeMask(mask, camera) }),
  }));
}

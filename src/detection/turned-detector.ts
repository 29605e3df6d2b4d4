import type { Detection } from '../scene/detection.js';
import { type Box, decodeMask, encodeMask } from '../scene/mask.js';
import type { Image } from '../support/image.js';
import { loadSharp } from '../support/load-sharp.js';
import type { Detector } from './detector.js';

/** The quarter turn that makes a sideways image upright. */
export type Turn = 'clockwise' | 'anticlockwise';

/** From the turned image to the image of this size. */
function turnBack(detection: Detection, { width, height }: Image, turn: Turn): Detection {
  const [x1, y1, x2, y2] = detection.box;
  const box: Box = turn === 'clockwise' ? [y1, height - x2, y2, height - x1] : [width - y2, x1, width - y1, x2];
  if (!detection.mask) return { ...detection, box };
  const bitmap = decodeMask(detection.mask);
  const inside = (x: number, y: number): boolean =>
    bitmap[turn === 'clockwise' ? x * height + height - 1 - y : (width - 1 - x) * height + y] === 1;
  const region: Box = [
    Math.max(0, Math.floor(box[0])),
    Math.max(0, Math.floor(box[1])),
    Math.min(width, Math.ceil(box[2])),
    Math.min(height, Math.ceil(box[3])),
  ];
  return { ...detection, box, mask: encodeMask(width, height, region, inside) };
}

/** Models learn from upright pictures. This shows one each image turned, and gives its finds in the image as it was. */
export function turned(detector: Detector, turn: Turn): Detector {
  const { info, labels, concurrency } = detector;
  async function detect(image: Image): Promise<Detection[]> {
    const { width, height, channels } = image;
    const data = await loadSharp()(image.data, { raw: { width, height, channels } })
      .rotate(turn === 'clockwise' ? 90 : 270)
      .toColourspace('srgb')
      .raw()
      .toBuffer();
    const found = await detector.detect({ width: height, height: width, channels: 3, data });
    return found.map((detection) => turnBack(detection, image, turn));
  }
  return { info, labels, concurrency, detect, close: () => detector.close() };
}

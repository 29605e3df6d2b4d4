import type { Size } from '../../io/image-size.js';
import type { Detection } from '../../scene/detection.js';
import { forEachSpan, type Mask } from '../../scene/mask.js';

function enlargeMask(mask: Mask, { width, height }: Size): Mask {
  const [across, down] = [width / mask.width, height / mask.height];
  const columns = Array.from({ length: mask.width }, (): [number, number][] => []);
  forEachSpan(mask, (x, top, bottom) => columns[x].push([Math.round(top * down), Math.round(bottom * down)]));
  const counts: number[] = [];
  let written = 0;
  for (let x = 0; x < width; x++) {
    for (const [top, bottom] of columns[Math.floor((x + 0.5) / across)]) {
      const start = x * height + top;
      if (start === written && counts.length > 0) counts[counts.length - 1] += bottom - top;
      else counts.push(start - written, bottom - top);
      written = x * height + bottom;
    }
  }
  if (written < width * height) counts.push(width * height - written);
  return { width, height, counts: Uint32Array.from(counts) };
}

/** A detection in a reduced picture, in the pixels of the `full` one. */
export function enlarged(detection: Detection, reduced: Size, full: Size): Detection {
  const { box, mask } = detection;
  const edge = (index: number, side: keyof Size): number =>
    Math.round((100 * box[index] * full[side]) / reduced[side]) / 100;
  return {
    ...detection,
    box: [edge(0, 'width'), edge(1, 'height'), edge(2, 'width'), edge(3, 'height')],
    ...(mask && { mask: enlargeMask(mask, full) }),
  };
}

import { readFile } from 'node:fs/promises';
import { COCO_91 } from '../../src/detection/classes.js';
import type { Size } from '../../src/detection/image-tensor.js';
import { loadDetector } from '../../src/detection/load-detector.js';
import { maskFromPolygons } from '../../src/io/detections/mask-formats.js';
import { openFrames } from '../../src/io/frames/frames.js';
import { mapAhead } from '../../src/pipeline/stages.js';
import type { Detection } from '../../src/scene/detection.js';
import { decodeMask, forEachSpan, type Mask, maskMoments } from '../../src/scene/mask.js';
import { mean } from '../../src/support/statistics.js';
import { sharedFile } from '../shared-data.js';

interface Instance {
  readonly label: string;
  readonly mask: Mask;
}

interface Verdict {
  readonly label: string;
  readonly score: number;
  /** For a hit: the detected mask's centre less the true one's, in pixels. */
  readonly offset?: readonly number[];
}

async function readInstances(file: string, size: Size): Promise<Instance[]> {
  const text = await readFile(file, 'utf8').catch((error) => (error.code === 'ENOENT' ? '' : Promise.reject(error)));
  return text.split('\n').flatMap((line) => {
    if (line.trim() === '') return [];
    const [id, ...corners] = line.trim().split(/\s+/).map(Number);
    const polygon = corners.map((value, index) => value * (index % 2 ? size.height : size.width));
    return { label: COCO_91[id], mask: maskFromPolygons([polygon], size, { file }) };
  });
}

function intersectionOverUnion(bitmap: Uint8Array, area: number, other: Mask): number {
  let [shared, otherArea] = [0, 0];
  forEachSpan(other, (x, top, bottom) => {
    otherArea += bottom - top;
    for (let y = top; y < bottom; y++) shared += bitmap[y * other.width + x];
  });
  return shared / (area + otherArea - shared);
}

/** Each detection, best first, takes the free instance of its class that it overlaps most, if by half or more. */
function judge(detections: readonly Detection[], instances: readonly Instance[]): Verdict[] {
  const free = new Set(instances);
  return detections.map(({ label, score, mask }) => {
    const rivals = [...free].filter((instance) => instance.label === label);
    const moments = mask && maskMoments(mask);
    if (!mask || !moments || rivals.length === 0) return { label, score };
    const bitmap = decodeMask(mask);
    const overlaps = rivals.map((rival) => intersectionOverUnion(bitmap, moments.area, rival.mask));
    const best = overlaps.indexOf(Math.max(...overlaps));
    if (overlaps[best] < 0.5) return { label, score };
    free.delete(rivals[best]);
    return {
      label,
      score,
      offset: maskMoments(rivals[best].mask)?.centre.map((at, axis) => moments.centre[axis] - at),
    };
  });
}

/** COCO's: the best precision at or past each of 101 levels of recall, averaged. `hits` are in order of score. */
export function averagePrecision(hits: readonly boolean[], instanceCount: number): number {
  let found = 0;
  const curve = hits.map((hit, rank) => {
    found += Number(hit);
    return { recall: found / instanceCount, precision: found / (rank + 1) };
  });
  const bestFrom = (level: number): number =>
    curve.reduce((best, { recall, precision }) => (recall >= level ? Math.max(best, precision) : best), 0);
  return mean(Array.from({ length: 101 }, (_, step) => bestFrom(step / 100)));
}

/** Mask AP at an overlap of 0.5, averaged over the classes in the COCO sample, and the offsets of the hits' centres. */
export async function scoreMasks(
  model: string,
  leastPadding = false,
): Promise<{ ap50: number; offsets: (readonly number[])[] }> {
  const source = await openFrames(sharedFile('data/coco-val/images'), { mixedSizes: true });
  const detector = await loadDetector({ model, leastPadding, minScore: 0.03, classes: ['all'], notify: console.error });
  const counts = new Map<string, number>();
  const verdicts: Verdict[] = [];
  try {
    const results = mapAhead(
      source.frames(),
      async (frame) => ({ ...frame, detections: await detector.detect(frame.image) }),
      { concurrency: 3, ahead: 3 },
    );
    for await (const { index, image, detections } of results) {
      const name = source.names?.[index].replace(/\.\w+$/, '.txt');
      const instances = await readInstances(sharedFile(`data/coco-val/labels/${name}`), image);
      for (const { label } of instances) counts.set(label, (counts.get(label) ?? 0) + 1);
      verdicts.push(...judge(detections, instances));
    }
  } finally {
    await detector.close();
  }
  verdicts.sort((a, b) => b.score - a.score);
  const hitsOf = (label: string): boolean[] =>
    verdicts.flatMap((verdict) => (verdict.label === label ? !!verdict.offset : []));
  return {
    ap50: mean([...counts].map(([label, count]) => averagePrecision(hitsOf(label), count))),
    offsets: verdicts.flatMap(({ offset }) => (offset ? [offset] : [])),
  };
}

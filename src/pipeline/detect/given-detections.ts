import { COCO_80, classFilter } from '../../detection/classes.js';
import { type DetectionSource, readDetections } from '../../io/detections/detections.js';
import type { FrameSource } from '../../io/frames/frames.js';
import type { Size } from '../../io/image-size.js';
import { ASSUMED_RATE, type FrameIdentity, identifyFrame } from '../../io/time/frame-clock.js';
import { assign, defaultTolerance } from '../../io/time/time-search.js';
import type { Detection } from '../../scene/detection.js';
import { InputError, type Warn } from '../../support/errors.js';
import type { RunOptions } from '../run/options.js';

/** The detections of one frame, with the time and number by which their source knows it. */
export interface FrameDetections extends FrameIdentity {
  readonly detections: readonly Detection[];
}

export function openDetections(
  path: string,
  { width, height }: Size,
  options: RunOptions,
  warn: Warn,
): Promise<DetectionSource> {
  const { detectionsFormat: format, labels, timestamps, fps } = options;
  return readDetections(path, { width, height, labels, format, timestamps, fps, warn });
}

/** Reads these entries at once, so that a fault in any is found before the long work. */
export async function readEntries(
  source: DetectionSource,
  indices: readonly number[],
  options: RunOptions,
): Promise<FrameDetections[]> {
  const entries: FrameDetections[] = [];
  for (const index of indices) {
    options.signal?.throwIfAborted();
    entries.push({ ...identifyFrame(source, index), detections: await source.read(index) });
  }
  // A file lists no classes, so a class is taken as known if it occurs there or in COCO.
  const seen = new Set(entries.flatMap(({ detections }) => detections.map(({ label }) => label)));
  classFilter(options.classes, [...new Set([...seen, ...COCO_80])]);
  return entries;
}

/** The source's entry for each frame. Where the source has only frame numbers, the frames are put on its clock. */
function entryOfFrame(frames: FrameSource, source: DetectionSource): (number | undefined)[] {
  const byNumber = source.rateAssumed && !frames.rateAssumed;
  const times = byNumber ? frames.times.map((_, frame) => frame / ASSUMED_RATE) : frames.times;
  return assign(times, source.times, defaultTolerance(times));
}

/** For a run with the tracker: the given detections of the frames that it will ask about. */
export async function readForTracker(
  path: string,
  frames: FrameSource,
  options: RunOptions,
  warn: Warn,
): Promise<Map<number, readonly Detection[]>> {
  const { keyframeIndices } = await import('../run/tracking-video.js');
  const source = await openDetections(path, frames, options, warn);
  const matches = entryOfFrame(frames, source);
  const wanted = keyframeIndices(frames.times);
  const found = wanted.filter((frame) => matches[frame] !== undefined);
  const cure = 'Give detections of every frame, or leave out --detections.';
  if (found.length === 0)
    throw new InputError(`none of its times is that of a keyframe of ${frames.path}. ${cure}`, { file: path });
  if (found.length < wanted.length / 2)
    warn(`${path} has only ${found.length} of the tracker's ${wanted.length} keyframes. ${cure}`);
  const entries = await readEntries(
    source,
    found.map((frame) => matches[frame] as number),
    options,
  );
  return new Map(found.map((frame, rank) => [frame, entries[rank].detections]));
}

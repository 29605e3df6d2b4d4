import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { COCO_80, classFilter } from '../../detection/classes.js';
import { type DetectionSource, readDetections } from '../../io/detections/detections.js';
import type { FrameSource } from '../../io/frames/frames.js';
import { moveDetection } from '../../io/frames/one-camera.js';
import { RUN_FILES } from '../../io/run/run-folder.js';
import { ASSUMED_RATE, type FrameIdentity, identifyFrame } from '../../io/time/frame-clock.js';
import { assign, defaultTolerance, overlap } from '../../io/time/time-search.js';
import type { TrackerOptions } from '../../odometry/options.js';
import type { Detection } from '../../scene/detection.js';
import { InputError, type Warn } from '../../support/errors.js';
import type { RunOptions } from '../run/options.js';
import type { Recording } from '../run/recording.js';

/** The detections of one frame, with the time and number by which their source knows it. */
export interface FrameDetections extends FrameIdentity {
  readonly detections: readonly Detection[];
}

/** A run folder's detections are of the frames as that run saw them, so already of one camera. */
function areOfARun(path: string): boolean {
  return existsSync(join(basename(path) === RUN_FILES.detections ? dirname(path) : path, RUN_FILES.run));
}

/** In the pixels of the run's camera. */
export async function openDetections(
  path: string,
  recording: Recording,
  options: RunOptions,
  warn: Warn,
): Promise<DetectionSource> {
  const { detectionsFormat: format, labels, timestamps, fps } = options;
  const { camera, frames, camerasOf } = recording;
  const { width, height } = camera ?? (frames as FrameSource);
  const source = await readDetections(path, { width, height, labels, format, timestamps, fps, warn });
  const cameras = areOfARun(path) ? undefined : camerasOf?.(source);
  if (!camera || !cameras) return source;
  const read = async (index: number): Promise<Detection[]> =>
    (await source.read(index)).flatMap((detection) => moveDetection(detection, cameras[index], camera));
  return { ...source, read };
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

/** The source's entry for each frame: by time, or by number where the two have no clock in common. */
export function entryOfFrame(frames: FrameSource, source: DetectionSource): (number | undefined)[] {
  const indices = frames.times.map((_, frame) => frame + (frames.framesBefore ?? 0));
  if (!source.rateAssumed && source.numbers && (frames.rateAssumed || overlap(frames.times, source.times) < 0)) {
    return assign(frames.numbers ?? indices, source.numbers, 0);
  }
  const times = source.rateAssumed && !frames.rateAssumed ? indices.map((index) => index / ASSUMED_RATE) : frames.times;
  return assign(times, source.times, defaultTolerance(times));
}

/** For a run with the tracker: the given detections of the frames that it will ask about. */
export async function readForTracker(
  path: string,
  recording: Recording & { readonly frames: FrameSource },
  tracker: TrackerOptions,
  options: RunOptions,
  warn: Warn,
): Promise<Map<number, readonly Detection[]>> {
  const { keyframeIndices } = await import('../survey/tracking-video.js');
  const { frames } = recording;
  const source = await openDetections(path, recording, options, warn);
  const matches = entryOfFrame(frames, source);
  const wanted = keyframeIndices(frames.times, tracker);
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

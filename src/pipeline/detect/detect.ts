import { stat } from 'node:fs/promises';
import { type DetectorOptions, identifyModel } from '../../detection/load-detector.js';
import { findCapture } from '../../io/captures/captures.js';
import { formatDetectionsLine, parseDetectionsLine } from '../../io/detections/jsonl.js';
import { type Frame, type FrameSource, openFrames } from '../../io/frames/frames.js';
import { chosenStretch, partOf } from '../../io/frames/part.js';
import type { FrameOptions } from '../../io/options.js';
import { identifyFrame } from '../../io/time/frame-clock.js';
import type { Detection } from '../../scene/detection.js';
import { InputError, type Warn } from '../../support/errors.js';
import { mapAhead } from '../stages.js';
import { fingerprintOf } from '../store/output-folder.js';
import { UnfinishedFile } from './unfinished-file.js';

/** Seconds, by which a saved time may differ from its frame's. */
const TIME_ROUNDING = 2e-6;

export interface DetectOptions extends DetectorOptions, FrameOptions {
  readonly out: string;
  /** Take only every so many frames; 1 by default. */
  readonly every?: number;
  /** Replace `out` if it exists. */
  readonly force?: boolean;
  readonly warn?: Warn;
}

interface DetectSummary {
  readonly model: string;
  readonly frames: number;
  /** Detections by label. */
  readonly counts: ReadonlyMap<string, number>;
}

/** The frames of a capture are as its camera took them, which is what `run --detections` expects. */
async function openInput(input: string, options: DetectOptions): Promise<FrameSource> {
  const opening = { ...options, mixedSizes: true };
  const whole = await ((await findCapture(input, opening))?.frames() ?? openFrames(input, opening));
  return partOf(whole, chosenStretch(whole.times, options, input));
}

/**
 * Detects objects in a video, a folder, a capture or one picture, and streams them to a JSON Lines file. After an
 * interruption, the same call goes on where it stopped.
 */
export async function detectFrames(input: string, options: DetectOptions): Promise<DetectSummary> {
  const { out, every = 1, signal, onProgress, labels, classes, minScore, device, leastPadding } = options;
  await checkOutput(input, options);
  const source = await openInput(input, options);
  const indices = [...source.times.keys()].filter((index) => index % every === 0);
  const model = await identifyModel(options);
  const detector = await model.load();
  const counts = new Map<string, number>();
  let [frames, latest] = [0, Number.NEGATIVE_INFINITY];

  function count(time: number, detections: readonly Detection[]): void {
    for (const { label } of detections) counts.set(label, (counts.get(label) ?? 0) + 1);
    [frames, latest] = [frames + 1, time];
  }

  function recall(line: string): boolean {
    try {
      const { time, detections } = parseDetectionsLine(line, { file: out });
      count(time, detections);
      return true;
    } catch {
      return false;
    }
  }

  const detectIn = async ({ index, image }: Frame) => {
    const { width, height } = image;
    return { ...identifyFrame(source, index), width, height, detections: await detector.detect(image) };
  };

  let file: UnfinishedFile | undefined;
  try {
    const settings = [model.info, detector.labels, labels, classes, minScore, device, leastPadding];
    file = await UnfinishedFile.open(out, fingerprintOf([await source.fingerprint(), source.times, every, settings]));
    await file.recall(recall);
    if (frames > 0) options.notify?.(`Going on after the ${frames} of ${indices.length} frames that were done.`);
    const rest = indices.filter((index) => source.times[index] > latest + TIME_ROUNDING);
    // One image more than there are sessions, so that the next tensor is ready when a session comes free.
    const concurrency = (detector.concurrency ?? 1) + 1;
    const decoded = rest.length > 0 ? source.frames({ indices: rest, signal }) : [];
    for await (const entry of mapAhead(decoded, detectIn, { concurrency, ahead: concurrency })) {
      await file.append(formatDetectionsLine(entry));
      count(entry.time, entry.detections);
      onProgress?.({ stage: 'Detecting', done: frames, total: indices.length });
      signal?.throwIfAborted();
    }
    await file.finish();
  } finally {
    await file?.close();
    await detector.close();
  }
  return { model: detector.info.name, frames, counts };
}

async function checkOutput(input: string, { out, force }: DetectOptions): Promise<void> {
  const [existing, source] = await Promise.all([out, input].map((path) => stat(path).catch(() => undefined)));
  if (!existing) return;
  const isInput = existing.ino === source?.ino && existing.dev === source.dev;
  if (!existing.isFile() || isInput) {
    const what = isInput ? 'the input itself' : 'not a plain file';
    throw new InputError(`--out is ${what}. Name a new file, such as detections.jsonl.`, { file: out });
  }
  if (!force)
    throw new InputError('it exists already. Choose another --out, or add --force to replace it.', { file: out });
}

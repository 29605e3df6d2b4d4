import { stat } from 'node:fs/promises';
import { type DetectorOptions, loadDetector } from '../../detection/load-detector.js';
import { formatDetectionsLine } from '../../io/detections/jsonl.js';
import { type Frame, openFrames } from '../../io/frames/frames.js';
import type { FrameOptions } from '../../io/options.js';
import { identifyFrame } from '../../io/time/frame-clock.js';
import { writeFileAtomically } from '../../support/atomic-write.js';
import { InputError, type Warn } from '../../support/errors.js';
import { mapAhead } from '../stages.js';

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

/** Detects objects in a video, a folder or one picture, and streams them to a JSON Lines file. */
export async function detectFrames(input: string, options: DetectOptions): Promise<DetectSummary> {
  const { out, every = 1, signal, onProgress } = options;
  await checkOutput(input, options);
  const source = await openFrames(input, { ...options, mixedSizes: true });
  const indices = [...source.times.keys()].filter((index) => index % every === 0);
  const detector = await loadDetector(options);
  const counts = new Map<string, number>();
  let frames = 0;

  async function lineOf({ index, image }: Frame): Promise<string> {
    const detections = await detector.detect(image);
    for (const { label } of detections) counts.set(label, (counts.get(label) ?? 0) + 1);
    frames++;
    onProgress?.({ stage: 'Detecting', done: frames, total: indices.length });
    return formatDetectionsLine({
      ...identifyFrame(source, index),
      width: image.width,
      height: image.height,
      detections,
    });
  }

  try {
    // One image more than there are sessions, so that the next tensor is ready when a session comes free.
    const concurrency = (detector.concurrency ?? 1) + 1;
    const lines = mapAhead(source.frames({ indices, signal }), lineOf, { concurrency, ahead: concurrency });
    await writeFileAtomically(out, lines);
  } finally {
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

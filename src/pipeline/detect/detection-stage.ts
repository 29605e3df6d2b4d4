import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { classFilter } from '../../detection/classes.js';
import type { Detector } from '../../detection/detector.js';
import { identifyModel } from '../../detection/load-detector.js';
import { type Turn, turned } from '../../detection/turned-detector.js';
import type { FrameSource } from '../../io/frames/frames.js';
import type { Detection } from '../../scene/detection.js';
import type { Image } from '../../support/image.js';
import type { Config } from '../config/config.js';
import type { RunOptions } from '../run/options.js';
import { mapAhead, Stopwatch } from '../stages.js';
import { fingerprintOf } from '../store/output-folder.js';
import { SavedDetections } from '../store/saved-detections.js';

/** Our detector runs at most two sessions. With twice as many images, one is ready whenever a session comes free. */
const IMAGES_IN_HAND = 4;

/** One core decodes about this many pixels while it could run the smallest detector once. Below that, one keeps up with all. */
const LIGHT_DECODING = 7e6;

/** A detector that is identified, but not yet fetched or started. */
export interface DetectorPlan {
  readonly info: Detector['info'];
  /** A digest of all that decides what is found in a frame. */
  readonly key: string;
  /** How many images to give it at a time. */
  readonly concurrency: number;
  readonly open: () => Promise<Detector>;
}

/** Detections that need no detector, by frame. A frame that is not among them has none. */
export type KnownDetections = ReadonlyMap<number, readonly Detection[]>;

/** The caller's detector, which is the caller's to close. */
function borrow(detector: Detector): Detector {
  const { info, labels } = detector;
  return { info, labels, detect: (image) => detector.detect(image), close: async () => {} };
}

/** The plan for given frames, once they are known. */
export async function planDetector(options: RunOptions, config: Config): Promise<(framesKey: string) => DetectorPlan> {
  const { detector, model, labels, device, threads, leastPadding, signal, onProgress, onNotice: notify } = options;
  const minScore = Math.min(config.detector.scoreFloor, config.detections.minScore);
  // The tracker must know where people are, to keep its features off them. Other runs with the default classes
  // detect them too, so that all presets share a cache.
  const tracks = options.trajectory === undefined || config.adjustment.points;
  const classes = tracks ? ['all'] : (options.classes ?? ['all']);
  const settings = { model, labels, device, threads, leastPadding, minScore, classes, signal, onProgress, notify };
  const { info, load } = detector
    ? { info: detector.info, load: () => borrow(detector) }
    : await identifyModel(settings);
  const names =
    labels && existsSync(labels)
      ? createHash('sha256')
          .update(await readFile(labels))
          .digest('hex')
      : labels;
  const open = async (): Promise<Detector> => {
    const opened = await load();
    try {
      classFilter(options.classes, opened.labels);
      return opened;
    } catch (error) {
      await opened.close();
      throw error;
    }
  };
  const padding = leastPadding ? ['least padding'] : [];
  const concurrency = detector ? (detector.concurrency ?? 1) : IMAGES_IN_HAND;
  return (framesKey) => {
    const key = fingerprintOf([framesKey, info.name, info.sha256, names, device, minScore, classes, ...padding]);
    return { info, key, concurrency, open };
  };
}

/** The plan for frames that lie on their side. */
export function withTurn(plan: DetectorPlan, turn: Turn | undefined): DetectorPlan {
  return turn
    ? { ...plan, key: fingerprintOf([plan.key, turn]), open: async () => turned(await plan.open(), turn) }
    : plan;
}

export interface DetectedFrame {
  readonly frame: number;
  readonly image: Image;
  readonly detections: readonly Detection[];
}

/**
 * Decodes frames and finds the objects in them, a few frames ahead of its consumer. A frame is never detected twice.
 *
 * @example
 * const stage = new DetectionStage(frames, plan, 'cache', { signal });
 * for await (const { frame, detections } of stage.observe([0, 15, 30])) console.log(frame, detections.length);
 * await stage.close();
 */
export class DetectionStage {
  readonly decodeTime = new Stopwatch();
  readonly detectTime = new Stopwatch();
  readonly #frames: FrameSource;
  readonly #plan?: DetectorPlan;
  readonly #given?: KnownDetections;
  readonly #saved: SavedDetections;
  readonly #options: Pick<RunOptions, 'detector' | 'signal' | 'onNotice' | 'onProgress'>;
  #detector?: Promise<Detector>;
  #model?: Detector['info'];
  #recalled = false;
  readonly #spare: Uint8Array[] = [];

  /** With no `source` it only decodes. */
  constructor(
    frames: FrameSource,
    source: DetectorPlan | KnownDetections | undefined,
    cache: string,
    options: RunOptions,
  ) {
    this.#frames = frames;
    if (source && 'key' in source) this.#plan = source;
    else this.#given = source;
    this.#saved = new SavedDetections(join(cache, this.#plan?.key.slice(0, 32) ?? ''));
    this.#options = options;
  }

  get model(): Detector['info'] | undefined {
    return this.#model ?? this.#plan?.info;
  }

  /** Yields in ascending order, and leaves out frames that cannot be decoded. */
  async *observe(indices: readonly number[]): AsyncGenerator<DetectedFrame> {
    const known = await this.#recall(indices);
    yield* this.#stream(indices, known);
  }

  /** The detections of each frame, in ascending order. Decodes only the frames that are not saved. */
  async *detect(indices: readonly number[]): AsyncGenerator<[number, readonly Detection[]]> {
    const known = await this.#recall(indices);
    const missing = indices.filter((frame) => !known.has(frame));
    let next = 0;
    for await (const { frame, image, detections } of this.#stream(missing, known)) {
      this.recycle(image);
      known.set(frame, detections);
      this.#options.onProgress?.({ stage: 'Detecting', done: known.size, total: indices.length });
      for (; indices[next] <= frame; next++) yield [indices[next], known.get(indices[next]) ?? []];
    }
    for (const frame of indices.slice(next)) yield [frame, known.get(frame) ?? []];
  }

  /** Lets a later frame be decoded into this image's memory, unless the caller's detector saw it and may have kept it. */
  recycle(image: Image): void {
    if (!this.#options.detector && this.#spare.length < IMAGES_IN_HAND) this.#spare.push(image.data);
  }

  async close(): Promise<void> {
    const opening = this.#detector;
    this.#detector = undefined;
    await (await opening?.catch(() => undefined))?.close();
  }

  /** What is saved for these frames. Starts the detector only if that is not everything. */
  async #recall(indices: readonly number[]): Promise<Map<number, readonly Detection[]>> {
    if (!this.#plan) return new Map(indices.map((frame) => [frame, this.#given?.get(frame) ?? []]));
    const known = new Map<number, readonly Detection[]>();
    for (const frame of this.#saved.exists ? indices : []) {
      const detections = await this.#saved.read(frame);
      if (detections) known.set(frame, detections);
    }
    if (known.size > 0 && !this.#recalled) {
      this.#options.onNotice?.(`Using the saved detections of ${known.size} of ${indices.length} frames.`);
    }
    this.#recalled = true;
    if (known.size < indices.length) this.#detector ??= this.#plan.open();
    // The decoder starts meanwhile. A failure to open is thrown by the first detection.
    this.#detector?.catch(() => {});
    return known;
  }

  async *#stream(
    indices: readonly number[],
    known: ReadonlyMap<number, readonly Detection[]>,
  ): AsyncGenerator<DetectedFrame> {
    if (indices.length === 0) return;
    const { width, height } = this.#frames;
    const pixelsToDecode = width * height * (indices[indices.length - 1] - indices[0]);
    const pixelsPerDetection = pixelsToDecode / indices.filter((frame) => !known.has(frame)).length;
    const singleThread = this.#detector !== undefined && pixelsPerDetection * availableParallelism() < LIGHT_DECODING;
    const request = { indices, singleThread, spare: this.#spare, signal: this.#options.signal };
    const decoded = this.decodeTime.timeStream(this.#frames.frames(request));
    const concurrency = this.#plan?.concurrency ?? 1;
    const detectIn = async ({ index, image }: { index: number; image: Image }): Promise<DetectedFrame> => {
      const detections = known.get(index) ?? (await this.#detectAndSave(index, image));
      return { frame: index, image, detections };
    };
    yield* mapAhead(decoded, detectIn, { concurrency, ahead: concurrency + 1 });
  }

  async #detectAndSave(frame: number, image: Image): Promise<readonly Detection[]> {
    const detector = await (this.#detector as Promise<Detector>);
    this.#model = detector.info;
    this.#options.signal?.throwIfAborted();
    return this.#saved.write(frame, image, await this.detectTime.time(() => detector.detect(image)));
  }
}

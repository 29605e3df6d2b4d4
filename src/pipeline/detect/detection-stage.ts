import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import PQueue from 'p-queue';
import { classFilter } from '../../detection/classes.js';
import type { Detector } from '../../detection/detector.js';
import { identifyModel } from '../../detection/load-detector.js';
import { type Turn, turned } from '../../detection/turned-detector.js';
import type { Frame, FrameSource } from '../../io/frames/frames.js';
import { reducedTo, type Size, sameSize } from '../../io/image-size.js';
import type { Detection } from '../../scene/detection.js';
import { InputError } from '../../support/errors.js';
import type { Image } from '../../support/image.js';
import type { Config } from '../config/config.js';
import type { RunOptions } from '../run/options.js';
import { mapAhead, Stopwatch } from '../stages.js';
import { fingerprintOf } from '../store/output-folder.js';
import { SavedDetections } from '../store/saved-detections.js';
import { enlarged } from './enlarged.js';
import { asIfKept, KeptPictures } from './kept-pictures.js';

/** Our detector runs at most two sessions. With twice as many images, one is ready whenever a session comes free. */
const IMAGES_IN_HAND = 4;

/** One core decodes about this many pixels while it could run the smallest detector once. Below that, one keeps up with all. */
const BESIDE_DETECTOR = 7e6;

/** No usual model takes a larger picture. */
const LONGEST_SIDE = 1280;

/** A detector that is identified, but not yet fetched or started. */
export interface DetectorPlan {
  readonly info: Detector['info'];
  /** A digest of all that decides what is found in a frame. */
  readonly key: string;
  /** How many images to give it at a time. */
  readonly concurrency: number;
  /** Larger frames are reduced to this as they are decoded. */
  readonly longestSide?: number;
  readonly open: () => Promise<Detector>;
}

/** Detections that need no detector, by frame. A frame that is not among them has none. */
export type KnownDetections = ReadonlyMap<number, readonly Detection[]>;

/** The caller's detector, which is the caller's to close. It may keep its images, whose memory we use again. */
function borrow(detector: Detector): Detector {
  const { info, labels } = detector;
  const detect: Detector['detect'] = (image) => detector.detect({ ...image, data: new Uint8Array(image.data) });
  return { info, labels, detect, close: async () => {} };
}

/** The plan for given frames, once they are known. */
export async function planDetector(options: RunOptions, config: Config): Promise<(framesKey: string) => DetectorPlan> {
  const { detector, model, labels, device, threads, signal, onProgress, onNotice: notify } = options;
  // A path that rests on points is not shifted by the slight change that a cheaper input makes to the masks.
  const isThrifty = config.adjustment.points && config.detector.leastChange > 0 && !detector;
  const leastPadding = options.leastPadding || isThrifty;
  const longestSide = isThrifty ? LONGEST_SIDE : undefined;
  const minScore = Math.min(config.detector.scoreFloor, config.detections.minScore);
  // The tracker must know where people are, to keep its features off them. Other runs with the default classes
  // detect them too, so that presets can share a cache.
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
  const input = [...(leastPadding ? ['least padding'] : []), ...(longestSide ? [longestSide] : [])];
  const concurrency = detector ? (detector.concurrency ?? 1) : IMAGES_IN_HAND;
  return (framesKey) => {
    const key = fingerprintOf([framesKey, info.name, info.sha256, names, device, minScore, classes, ...input]);
    return { info, key, concurrency, longestSide, open };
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
  /** It may be smaller than the frames. */
  readonly image: Image;
}

/**
 * Finds the objects in frames, and never in one twice. `look` is for frames that someone else decodes, and keeps
 * their pictures. `observe` decodes those that are not kept, a few frames ahead of its consumer.
 *
 * @example
 * const stage = new DetectionStage(frames, plan, 'cache', { signal });
 * for await (const { frame } of stage.observe([0, 15, 30])) console.log(frame, stage.foundIn(frame));
 * await stage.close();
 */
export class DetectionStage {
  readonly decodeTime = new Stopwatch();
  readonly detectTime = new Stopwatch();
  readonly pictures = new KeptPictures();
  /** At which the detector sees the frames. */
  readonly pictureSize: Size;
  readonly #frames: FrameSource;
  readonly #plan?: DetectorPlan;
  readonly #known: Map<number, readonly Detection[]>;
  readonly #saved: SavedDetections;
  readonly #queue: PQueue;
  readonly #options: Pick<RunOptions, 'signal' | 'onNotice'>;
  readonly #spare: Uint8Array[] = [];
  #detector?: Promise<Detector>;
  #model?: Detector['info'];
  #hasRecalled = false;

  /** With no `source` it only decodes. */
  constructor(
    frames: FrameSource,
    source: DetectorPlan | KnownDetections | undefined,
    cache: string,
    options: RunOptions,
  ) {
    const [plan, given] = source && 'key' in source ? [source] : [undefined, source];
    this.pictureSize = reducedTo(frames, plan ? (plan.longestSide ?? Number.POSITIVE_INFINITY) : LONGEST_SIDE);
    this.#frames = frames;
    this.#plan = plan;
    this.#known = new Map(given);
    this.#saved = new SavedDetections(join(cache, plan?.key.slice(0, 32) ?? ''));
    this.#queue = new PQueue({ concurrency: plan?.concurrency ?? 1 });
    this.#options = options;
  }

  get model(): Detector['info'] | undefined {
    return this.#model ?? this.#plan?.info;
  }

  /** Before `look` at some of these frames. With none of them saved, the detector starts at once. */
  async prepare(indices: readonly number[]): Promise<void> {
    if ((await this.#recall(indices)) === 0) this.#open();
  }

  /** The picture has `pictureSize`, and must stay as it is until the promise settles. */
  async look(frame: number, picture: Image): Promise<readonly Detection[]> {
    const keeping = this.pictures.add(frame, picture);
    keeping.catch(() => {});
    return this.#detect(frame, picture).finally(() => keeping);
  }

  /** Yields in ascending order, and leaves out frames that cannot be decoded. With `asKept`, images are small copies. */
  async *observe(indices: readonly number[], asKept = false): AsyncGenerator<DetectedFrame> {
    if ((await this.#recall(indices)) < indices.length) this.#open();
    const concurrency = Math.max(IMAGES_IN_HAND, this.#queue.concurrency);
    const complete = async ({ frame, image }: { frame: number; image?: Image }): Promise<DetectedFrame> => {
      if (!image) return { frame, image: (await this.pictures.get(frame)) as Image };
      await this.#detect(frame, image);
      return { frame, image: asKept ? await asIfKept(image) : image };
    };
    yield* mapAhead(this.#decodeUnkept(indices), complete, { concurrency, ahead: concurrency + 1 });
  }

  /** Lets a later frame be decoded into this image's memory. */
  recycle(image: Image): void {
    if (this.#spare.length < IMAGES_IN_HAND) this.#spare.push(image.data);
  }

  async close(): Promise<void> {
    const opening = this.#detector;
    this.#detector = undefined;
    await (await opening?.catch(() => undefined))?.close();
  }

  /** Nothing for a frame that has not been looked at. */
  foundIn(frame: number): readonly Detection[] {
    return this.#known.get(frame) ?? [];
  }

  /** Reads what is saved for these frames, and tells how many of them need no detector. */
  async #recall(indices: readonly number[]): Promise<number> {
    if (!this.#plan) return indices.length;
    for (const frame of this.#saved.exists ? indices : []) {
      const detections = this.#known.get(frame) ?? (await this.#saved.read(frame));
      if (detections) this.#known.set(frame, detections);
    }
    const count = indices.filter((frame) => this.#known.has(frame)).length;
    if (count > 0 && !this.#hasRecalled) {
      this.#options.onNotice?.(`Using the saved detections of ${count} of ${indices.length} frames.`);
    }
    this.#hasRecalled = true;
    return count;
  }

  /** The decoder starts meanwhile. A failure to open is thrown by the first detection. */
  #open(): Promise<Detector> | undefined {
    this.#detector ??= this.#plan?.open();
    this.#detector?.catch(() => {});
    return this.#detector;
  }

  /** Each frame that is kept or can be decoded, the latter with its image. */
  async *#decodeUnkept(indices: readonly number[]): AsyncGenerator<{ frame: number; image?: Image }> {
    const kept = indices.filter((frame) => this.pictures.has(frame));
    const rest = indices.filter((frame) => !this.pictures.has(frame));
    let next = 0;
    try {
      for await (const { index, image } of rest.length > 0 ? this.#decode(rest) : []) {
        while (kept[next] < index) yield { frame: kept[next++] };
        yield { frame: index, image };
      }
    } catch (error) {
      // The rest may be just the damaged frames of a video that is otherwise sound.
      if (!(error instanceof InputError && kept.length > 0)) throw error;
    }
    for (const frame of kept.slice(next)) yield { frame };
  }

  #decode(indices: readonly number[]): AsyncIterable<Frame> {
    const { width, height } = this.#frames;
    const pixelsToDecode = width * height * (indices[indices.length - 1] - indices[0]);
    const pixelsPerDetection = pixelsToDecode / indices.filter((frame) => !this.#known.has(frame)).length;
    const singleThread = this.#detector !== undefined && pixelsPerDetection * availableParallelism() < BESIDE_DETECTOR;
    const size = sameSize(this.pictureSize, this.#frames) ? undefined : this.pictureSize;
    const request = { indices, size, singleThread, spare: this.#spare, signal: this.#options.signal };
    return this.decodeTime.timeStream(this.#frames.frames(request));
  }

  async #detect(frame: number, image: Image): Promise<readonly Detection[]> {
    if (!this.#plan || this.#known.has(frame)) return this.foundIn(frame);
    const detector = await (this.#open() as Promise<Detector>);
    this.#model = detector.info;
    const found = await this.#queue.add(() => {
      this.#options.signal?.throwIfAborted();
      return this.detectTime.time(() => detector.detect(image));
    });
    const full = this.#frames;
    const sized = sameSize(this.pictureSize, full) ? found : found.map((one) => enlarged(one, image, full));
    this.#known.set(frame, this.#saved.write(frame, full, sized));
    return this.foundIn(frame);
  }
}

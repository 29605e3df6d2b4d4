import { EventEmitter } from 'node:events';
import type { Detector } from '../../detection/detector.js';
import type { Camera } from '../../geometry/camera.js';
import type { Pose3 } from '../../geometry/se3.js';
import type { MapObject } from '../../objects/results.js';
import { GreyReducer } from '../../odometry/features/grey.js';
import type { Detection } from '../../scene/detection.js';
import { discard } from '../../support/discard.js';
import { InputError } from '../../support/errors.js';
import type { Image } from '../../support/image.js';
import type { RunResult } from '../run/options.js';
import type { OutputFolder } from '../store/output-folder.js';
import type { Listeners } from './conclude-stream.js';
import { DetectorQueue } from './detector-queue.js';
import { checkDetections, checkFrame } from './frame-checks.js';
import type { SlamStream, StreamEvents, StreamFrame, StreamPose } from './interface.js';
import { Journal } from './journal.js';
import type { MappedSighting, MapperLink, News } from './mapper-link.js';
import { ObjectEvents } from './object-events.js';
import type { StreamPlan } from './plan.js';
import { Schedule } from './schedule.js';
import { discardStream, holdsStream, journalIn } from './stream-folder.js';
import { Thread } from './thread.js';

/** What a session owns, and lets go of at its end. */
export interface Equipment {
  readonly out: string;
  readonly folder: OutputFolder;
  readonly plan: StreamPlan;
  readonly mapper: MapperLink;
  readonly detector?: Detector;
  readonly realTime: boolean;
  readonly listeners: Listeners;
}

/** Seconds without a pose that count as a loss. A flash or a jolt is shorter. */
const LOST_AFTER = 0.2;
/** Bytes of the last frames that are kept as pictures for detections that may come later. */
const HELD_BYTES = 48 * 2 ** 20;
/** Warnings that are kept for the run folder. A stream that breaks all day would fill it. */
const MOST_WARNINGS = 50;

const copyOf = (image: Image): Image => ({ ...image, data: new Uint8Array(image.data) });

/**
 * A stream under way: the `SlamStream` that `openStream` gives, and beside that what `live` needs of it.
 *
 * @example
 * const session = await openSession(options, shape);
 * try { for await (const frame of frames) session.addFrame(frame); await session.finish(); } finally { await session.close(); }
 */
export class Session implements SlamStream {
  /** `dropped` frames were never looked at. `unmapped` ones had a pose sought, but the mapper was too busy for them. */
  readonly counts = { frames: 0, dropped: 0, unmapped: 0, placed: 0 };
  /** As now believed. */
  camera: Camera;
  state: 'starting' | 'tracking' | 'lost' = 'starting';
  onMapped?: (sighting: MappedSighting) => void;
  /** Gets the picture of a frame that has detections, to copy if it wants it. */
  onPicture?: (index: number, picture: Image) => void;
  readonly equipment: Equipment;
  readonly #events = new EventEmitter();
  readonly #journal: Journal;
  readonly #schedule: Schedule;
  readonly #reducer: GreyReducer;
  readonly #detecting?: DetectorQueue;
  readonly #objects = new ObjectEvents();
  readonly #pictures = new Map<number, Image>();
  readonly #saving = new Set<Promise<unknown>>();
  /** Those that wait until the session is in order again, since a listener may throw or call back. */
  readonly #untold: (() => void)[] = [];
  #warnings = 0;
  #followsPoses?: boolean;
  #lastTime?: number;
  #lastPlaced = { time: 0, segment: 0 };
  #depth = 0;
  #hasEnded = false;
  #closing?: Promise<void>;

  constructor(equipment: Equipment) {
    const { out, plan, detector } = equipment;
    this.equipment = equipment;
    this.camera = plan.start.camera;
    this.#journal = new Journal(journalIn(out));
    this.#schedule = new Schedule(plan.config.tracker.keyframesPerSecond);
    this.#reducer = new GreyReducer(plan.trackedSize);
    this.#detecting =
      detector &&
      new DetectorQueue(detector, ({ index, picture }, detections) => {
        if (!this.#closing) this.#sight(index, checkDetections(detections, this.#lastTime ?? 0, plan.shape), picture);
      });
  }

  addFrame(frame: StreamFrame): StreamPose | undefined {
    this.#checkOpen();
    const { plan, mapper } = this.equipment;
    const { time, image } = frame;
    const index = this.counts.frames;
    const given = checkFrame(frame, index, plan.shape, this.#lastTime);
    const detections = frame.detections && checkDetections(frame.detections, time, plan.shape);
    if (given || image) this.#checkKind(given, index);
    const isDropped = !(this.#followsPoses ? given : image);
    return this.#inOneGo(() => {
      const strain = isDropped ? Number.POSITIVE_INFINITY : mapper.strain;
      const { isWanted, isKeyframe } = this.#schedule.take(index, time, strain, detections !== undefined);
      const tracks = !given || plan.config.adjustment.points;
      const grey = image && tracks && !isDropped ? this.#reducer.reduce(image) : undefined;
      this.#lastTime = time;
      this.counts.frames++;
      const found = isDropped ? undefined : mapper.addFrame({ index, time, isKeyframe, image: grey, given }, isWanted);
      this.#journal.addFrame({
        time,
        isKeyframe: isKeyframe || undefined,
        isDropped: isDropped || undefined,
        pose: given ?? found,
      });
      const pose = given ? { ...given, segment: 0 } : found && this.#isTold(found.segment) ? found : undefined;
      if (isDropped) this.counts.dropped++;
      else this.#notePose(time, pose);
      if (!isDropped && !isWanted && strain > 1) this.counts.unmapped++;
      if (isKeyframe && detections) this.#sight(index, detections, image && copyOf(image));
      else if (image && !detections && !this.#detecting) this.#hold(index, image);
      else if (image && isKeyframe) this.#detecting?.offer({ index, picture: copyOf(image) });
      return pose;
    });
  }

  addDetections(time: number, detections: readonly Detection[]): void {
    this.#checkOpen();
    const checked = checkDetections(detections, time, this.equipment.plan.shape);
    const index = this.#schedule.claim(time);
    if (index !== undefined) this.#sight(index, checked, this.#pictures.get(index));
    this.#pictures.delete(index ?? -1);
  }

  on<Type extends keyof StreamEvents>(type: Type, listener: (event: StreamEvents[Type]) => void): this {
    this.#events.on(type, listener);
    return this;
  }

  off<Type extends keyof StreamEvents>(type: Type, listener: (event: StreamEvents[Type]) => void): this {
    this.#events.off(type, listener);
    return this;
  }

  objects(): MapObject[] {
    return this.#objects.objectsOf(this.#lastPlaced.segment);
  }

  /** Passes a warning on, and keeps it for the run folder. */
  warn(message: string): void {
    this.equipment.listeners.onWarning?.(message);
    if (this.#warnings++ < MOST_WARNINGS) this.#journal.addWarning(message);
  }

  /** Takes what the mapper has found. */
  hear(news: News): void {
    if ('mapped' in news) {
      this.camera = news.mapped.camera;
      this.#untold.push(() => this.onMapped?.(news.mapped));
    } else if ('correction' in news) {
      const { segment, joined } = news.correction;
      if (joined !== undefined) this.#objects.noteJoined(joined);
      if (joined === this.#lastPlaced.segment) this.#lastPlaced.segment = segment;
      if (this.#isTold(joined ?? segment)) this.#emit('correction', news.correction);
    } else if (this.#isTold(news.segment)) {
      for (const event of this.#objects.update(news.time, news.segment, news.objects)) this.#emit('object', event);
    }
    this.#tell();
  }

  async idle(): Promise<void> {
    await this.#detecting?.idle();
    if (!this.#closing) await this.equipment.mapper.ask('idle');
  }

  async save(folder: string, { force = false } = {}): Promise<RunResult> {
    this.#checkOpen();
    const saving = this.#save(folder, force);
    this.#saving.add(saving);
    return saving.finally(() => this.#saving.delete(saving));
  }

  async finish(): Promise<RunResult> {
    this.#checkOpen();
    this.#hasEnded = true;
    const { out, folder, mapper, listeners } = this.equipment;
    try {
      listeners.onProgress?.({ stage: 'Adjusting the path', done: 0, total: 0 });
      const loading = import('./conclude-stream.js');
      await this.#detecting?.idle();
      await Promise.allSettled(this.#saving);
      await mapper.ask('finish');
      await this.#stopWork();
      return await (await loading).finishStream(folder, out, listeners);
    } finally {
      await this.close();
    }
  }

  close(): Promise<void> {
    this.#hasEnded = true;
    this.#closing ??= this.#close();
    return this.#closing;
  }

  async #close(): Promise<void> {
    const { out, folder } = this.equipment;
    try {
      await Promise.allSettled(this.#saving);
      await this.#stopWork();
      if (!holdsStream(out)) await discardStream(out);
    } finally {
      await folder.release();
    }
  }

  async #stopWork(): Promise<void> {
    await Promise.all([this.equipment.mapper.close(), this.equipment.detector?.close()]);
  }

  async #save(out: string, force: boolean): Promise<RunResult> {
    const { mapper, realTime } = this.equipment;
    const journal = journalIn(this.equipment.out);
    await mapper.ask('checkpoint');
    if (!realTime) return (await import('./conclude-stream.js')).saveStream(journal, out, force);
    const thread = new Thread();
    return thread.ask<RunResult>({ save: { journal, out, force } }).finally(() => thread.close());
  }

  #isTold(segment: number): boolean {
    return segment === 0 || !this.equipment.plan.keepsToMap;
  }

  #checkOpen(): void {
    if (this.#hasEnded) throw new InputError('the stream has ended. Open a new one for more.');
  }

  #checkKind(given: Pose3 | undefined, index: number): void {
    const { start, options } = this.equipment.plan;
    const refuse = (problem: string): InputError => new InputError(problem, { file: `frame ${index}` });
    if (given && this.#followsPoses === false)
      throw refuse(
        'it has a pose, but the first frame had none, so the stream finds its own. Start at a frame with a pose.',
      );
    if (given && !['calibration', 'guess'].includes(start.source))
      throw refuse('poses need the "camera" that they were made with, or "fov".');
    if (given && options.map !== undefined)
      throw refuse('with "map", the stream finds its own poses, in the frame of that map. Leave the pose out.');
    if (!given && this.#followsPoses === undefined && options.objectsOnly)
      throw refuse('with "objectsOnly", frames need poses.');
    this.#followsPoses ??= given !== undefined;
  }

  #notePose(time: number, pose: StreamPose | undefined): void {
    if (pose) {
      this.counts.placed++;
      if (this.state !== 'tracking') this.#emit('found', { time, segment: pose.segment });
      this.state = 'tracking';
      this.#lastPlaced = { time, segment: pose.segment };
    } else if (this.state === 'tracking' && time - this.#lastPlaced.time >= LOST_AFTER) {
      this.state = 'lost';
      this.#emit('lost', { time });
    }
  }

  #hold(index: number, image: Image): void {
    this.#pictures.set(index, copyOf(image));
    for (const [old, { data }] of this.#pictures) {
      if (this.#pictures.size * data.length <= HELD_BYTES) break;
      this.#pictures.delete(old);
      discard(data.buffer);
    }
  }

  #sight(index: number, detections: readonly Detection[], picture?: Image): void {
    if (picture) this.onPicture?.(index, picture);
    this.#inOneGo(() => this.equipment.mapper.addSighting({ index, detections, picture }));
  }

  #emit<Type extends keyof StreamEvents>(type: Type, event: StreamEvents[Type]): void {
    this.#untold.push(() => this.#events.emit(type, event));
  }

  /** Listeners hear of the work only once it is done. */
  #inOneGo<Result>(work: () => Result): Result {
    this.#depth++;
    try {
      return work();
    } finally {
      this.#depth--;
      this.#tell();
    }
  }

  #tell(): void {
    while (this.#depth === 0 && this.#untold.length > 0) this.#untold.shift()?.();
  }
}

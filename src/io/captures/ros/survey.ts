import { InputError } from '../../../support/errors.js';
import { LIMITS } from '../../../support/limits.js';
import type { CaptureOptions } from '../capture.js';
import { type BagMessage, type Container, unlessDamaged } from './container.js';
import { type CameraInfo, decode, frameName, type Header, type Pose, stampOf } from './messages.js';
import { PoseTrack } from './pose-track.js';
import { TransformTree } from './transform-tree.js';

/** Where an image is: in which file, block and message. */
export interface ImagePlace {
  readonly time: number;
  readonly container: Container;
  readonly position: number;
  readonly rank: number;
}

export interface ImageTopic {
  readonly topic: string;
  readonly type: 'sensor_msgs/Image' | 'sensor_msgs/CompressedImage';
  readonly frame: string;
  /** The encoding of a raw image, or the format of a compressed one. */
  readonly encoding: string;
  readonly places: ImagePlace[];
  /** As in `PoseTrack`. */
  delay: number;
}

/** A calibration, with the first and the last time of a run of equal ones. */
export interface InfoRun {
  readonly info: CameraInfo;
  readonly key: string;
  readonly times: [number, number];
}

/** All that a bag holds for us, but for the pixels. */
export interface Survey {
  /** The type of every topic. */
  readonly types: Map<string, string>;
  readonly images: Map<string, ImageTopic>;
  readonly infos: Map<string, InfoRun[]>;
  readonly tracks: Map<string, PoseTrack>;
  readonly tree: TransformTree;
}

/** Bytes. A smaller bag is read before a progress line could be. */
const PROGRESS_AFTER = 2 ** 27;

class Surveyor {
  readonly #frames = new Set<string>();
  readonly #lastPaths = new Map<string, BagMessage>();
  readonly #file: string;
  readonly survey: Survey = {
    types: new Map(),
    images: new Map(),
    infos: new Map(),
    tracks: new Map(),
    tree: new TransformTree(this.#frames),
  };

  constructor(file: string) {
    this.#file = file;
  }

  async take(message: BagMessage, place: Omit<ImagePlace, 'time'>): Promise<void> {
    const {
      channel: { topic, type, encoding },
      arrival,
    } = message;
    const readable = encoding === 'ros1' || encoding === 'cdr';
    const { types, tree } = this.survey;
    if (!types.has(topic)) this.#check(types.set(topic, type).size, LIMITS.topics, 'topics');
    if (!readable || types.get(topic) !== type) return;
    const file = this.#file;
    switch (type) {
      case 'sensor_msgs/Image':
      case 'sensor_msgs/CompressedImage': {
        const image = await decode(type, message, file);
        const encoding = 'format' in image ? image.format : image.encoding;
        return this.#addImage({ topic, type, encoding }, image.header, arrival, place);
      }
      case 'sensor_msgs/CameraInfo':
        // A copy, or its arrays would keep the whole chunk in memory.
        return this.#addInfo(
          topic,
          await decode(type, { ...message, data: Uint8Array.from(message.data) }, file),
          arrival,
        );
      case 'geometry_msgs/PoseStamped': {
        const { header, pose } = await decode(type, message, file);
        return this.#addPose(topic, header, '', pose, arrival);
      }
      case 'geometry_msgs/PoseWithCovarianceStamped':
      case 'nav_msgs/Odometry': {
        const read = await decode(type, message, file);
        return this.#addPose(
          topic,
          read.header,
          'child_frame_id' in read ? read.child_frame_id : '',
          read.pose.pose,
          arrival,
        );
      }
      case 'geometry_msgs/TransformStamped': {
        const { header, child_frame_id: child, transform } = await decode(type, message, file);
        return this.#addPose(
          topic,
          header,
          child,
          { position: transform.translation, orientation: transform.rotation },
          arrival,
        );
      }
      case 'nav_msgs/Path':
        // Each message repeats the whole path, and the last has the corrections.
        this.#lastPaths.set(topic, message);
        return;
      case 'tf/tfMessage':
      case 'tf2_msgs/TFMessage':
        if (!/\/tf(_static)?$/.test(topic)) return;
        for (const transform of (await decode('tf2_msgs/TFMessage', message, file)).transforms) {
          tree.add(transform, arrival, topic.endsWith('_static'));
        }
    }
  }

  async finish(): Promise<Survey> {
    for (const [topic, message] of this.#lastPaths) {
      const path = await unlessDamaged(() => decode('nav_msgs/Path', message, this.#file));
      for (const { header, pose } of path?.poses ?? []) {
        this.#addPose(topic, { ...header, frame_id: path?.header.frame_id ?? '' }, '', pose, message.arrival);
      }
    }
    return this.survey;
  }

  #check(count: number, limit: number, what: string): void {
    if (count > limit)
      throw new InputError(`has more than the limit of ${limit} ${what}. Split it.`, { file: this.#file });
  }

  #addImage(
    kind: Pick<ImageTopic, 'topic' | 'type' | 'encoding'>,
    header: Header,
    arrival: number,
    place: Omit<ImagePlace, 'time'>,
  ): void {
    const { images } = this.survey;
    const known = images.get(kind.topic) ?? {
      ...kind,
      frame: frameName(header.frame_id),
      places: [],
      delay: Number.POSITIVE_INFINITY,
    };
    images.set(kind.topic, known);
    this.#frames.add(known.frame);
    const time = stampOf(header, arrival);
    known.delay = Math.min(known.delay, arrival - time);
    this.#check(known.places.push({ time, ...place }), LIMITS.frames, 'images on a topic');
  }

  #addInfo(topic: string, info: CameraInfo, arrival: number): void {
    const runs = this.survey.infos.get(topic) ?? [];
    this.survey.infos.set(topic, runs);
    const [time, last] = [stampOf(info.header, arrival), runs.at(-1)];
    const key = [info.K ?? info.k, info.D ?? info.d, info.width, Object.values(info.roi)].join();
    if (last?.key === key) last.times[1] = time;
    else this.#check(runs.push({ info, key, times: [time, time] }), LIMITS.frames, 'calibrations on a topic');
  }

  #addPose(topic: string, header: Header, child: string, pose: Pose, arrival: number): void {
    const track = this.survey.tracks.get(topic) ?? new PoseTrack(frameName(header.frame_id), frameName(child));
    this.survey.tracks.set(topic, track);
    if (track.child) this.#frames.add(track.child);
    track.add(stampOf(header, arrival), arrival, pose);
    this.#check(track.count, LIMITS.poses, 'poses on a topic');
  }
}

/** Reads a bag once from end to end. What is cut short or damaged is left out with a warning. */
export async function surveyBag(
  path: string,
  containers: readonly Container[],
  options: CaptureOptions,
): Promise<Survey> {
  const surveyor = new Surveyor(path);
  let bytes = 0;
  for (const [index, container] of containers.entries()) {
    const faults = new Set<string>();
    for await (const { position, messages, share } of container.scan((fault) => faults.add(fault))) {
      options.signal?.throwIfAborted();
      for (const [rank, message] of messages.entries()) {
        bytes += message.data.length;
        const taken = await unlessDamaged(() => surveyor.take(message, { container, position, rank }).then(() => true));
        if (!taken) faults.add('damaged');
      }
      const done = Math.floor((100 * (index + share)) / containers.length);
      if (bytes > PROGRESS_AFTER) options.onProgress?.({ stage: 'Reading the bag', done, total: 100 });
    }
    if (faults.size > 0)
      options.warn?.(`${container.path} is ${[...faults].join(' and ')}; the messages that can be read are used.`);
  }
  return surveyor.finish();
}

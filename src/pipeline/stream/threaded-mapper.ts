import * as sim3 from '../../geometry/sim3.js';
import { Pursuit } from '../../odometry/pursuit.js';
import { lensOf } from '../survey/tracking-video.js';
import type { StreamPose } from './interface.js';
import type { PlacedLandmarks } from './mapper/stream-mapper.js';
import type { Answers, MapperFrame, MapperLink, News, Sighting } from './mapper-link.js';
import type { StreamPlan } from './plan.js';
import type { Thread } from './thread.js';

/** Frames in the mapper's queue: so many for each step of strain, and the most. */
const QUEUE = { perStep: 24, most: 60 };
/** Frames that the pursuit remembers. Under strain, those in the queue lie apart. */
const MEMORY = 150;

/**
 * A `StreamMapper` on its own thread, behind a bounded queue. Poses come from a `Pursuit` here, so they never wait for it.
 *
 * @example
 * const mapper = await ThreadedMapper.open(new Thread(), plan, journalFolder, console.log);
 * const pose = mapper.addFrame(frame, mapper.strain === 1);
 */
export class ThreadedMapper implements MapperLink {
  readonly #thread: Thread;
  readonly #pursuit: Pursuit<PlacedLandmarks>;
  #queued = 0;

  private constructor(thread: Thread, { start, trackedSize, config }: StreamPlan, tell: (news: News) => void) {
    this.#thread = thread;
    this.#pursuit = new Pursuit(lensOf(start, trackedSize, config.tracker), MEMORY);
    thread.onReport = (report) => {
      if ('news' in report) return tell(report.news);
      this.#queued--;
      if (report.landmarks) this.#pursuit.offer(report.landmarks);
      this.#pursuit.pass(report.tracked);
    };
  }

  static async open(
    thread: Thread,
    plan: StreamPlan,
    journal: string,
    tell: (news: News) => void,
  ): Promise<ThreadedMapper> {
    const opening = thread.ask({ plan, journal });
    const mapper = new ThreadedMapper(thread, plan, tell);
    await opening;
    return mapper;
  }

  get strain(): number {
    this.#thread.poll();
    return this.#queued >= QUEUE.most ? Number.POSITIVE_INFINITY : 1 + Math.floor(this.#queued / QUEUE.perStep);
  }

  addFrame(frame: MapperFrame, isWanted: boolean): StreamPose | undefined {
    const { image } = frame;
    if (isWanted) {
      const copy = image && { ...image, data: image.data.slice() };
      this.#thread.send({ frame: { ...frame, image: copy } }, copy?.data);
      this.#queued++;
    }
    const found = image && !frame.given && this.#pursuit.addFrame({ ...frame, image });
    if (!found) return undefined;
    return { ...sim3.applyToPose(found.known.worldFromScene, found.worldFromCamera), segment: found.known.segment };
  }

  addSighting(sighting: Sighting): void {
    this.#thread.send({ sighting }, sighting.picture?.data);
  }

  ask<Question extends keyof Answers>(question: Question): Promise<Answers[Question]> {
    return this.#thread.ask({ question });
  }

  close(): Promise<void> {
    return this.#thread.close();
  }
}

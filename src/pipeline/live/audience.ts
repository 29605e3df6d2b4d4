import { join } from 'node:path';
import type { Pose3, TimedPose } from '../../geometry/se3.js';
import { readMap } from '../../io/run/run-files.js';
import { RUN_FILES } from '../../io/run/run-folder.js';
import type { TimedImage } from '../../io/stream/stream-frames.js';
import type { Image } from '../../support/image.js';
import { LiveView } from '../serve/live-view.js';
import type { Answers } from '../stream/mapper-link.js';
import type { Session } from '../stream/session.js';
import type { LiveOptions } from './options.js';

/** Keyframes whose pictures are held until the mapper is through with them. */
const HELD_PICTURES = 8;

/**
 * Feeds the page of `--serve` from a session.
 *
 * @example
 * const audience = await Audience.open(options, 'webcam');
 * audience.watch(session);
 * audience.showFrame(frame, pose);
 */
export class Audience {
  /** What the page is to say in place of the session's state. */
  state?: 'stalled' | 'finishing';
  #view!: LiveView;
  #session?: Session;
  #origin?: number;
  #path: TimedPose[] = [];
  #points: Answers['points'] = [];

  static async open({ serve, map, onWarning }: LiveOptions, title: string): Promise<Audience> {
    const audience = new Audience();
    // A wrong --map is explained by the session.
    const known = map === undefined ? undefined : await readMap(join(map, RUN_FILES.map)).catch(() => undefined);
    audience.#view = await LiveView.open({
      title,
      port: typeof serve === 'number' ? serve : undefined,
      units: known?.units,
      up: known?.up,
      warn: (message) => onWarning?.(message),
      status: () => {
        const { state = 'starting', counts: { frames = 0, dropped = 0 } = {} } = audience.#session ?? {};
        return { state: audience.state ?? (known && state === 'starting' ? 'searching' : state), frames, dropped };
      },
      path: () => audience.#readPath(),
      points: () => audience.#readPoints(),
    });
    if (known) audience.#view.showObjects(known.objects);
    return audience;
  }

  get url(): string {
    return this.#view.url;
  }

  watch(session: Session): void {
    this.#session = session;
    const pictures = new Map<number, Image>();
    session.onPicture = (index, picture) => {
      pictures.set(index, { ...picture, data: picture.data.slice() });
      for (const [old] of pictures) if (pictures.size > HELD_PICTURES) pictures.delete(old);
    };
    session.onMapped = ({ index, time, ...mapped }) => {
      const image = pictures.get(index);
      pictures.delete(index);
      this.#view.showKeyframe({ ...mapped, time: time - (this.#origin ?? 0), image, objects: session.objects() });
    };
    session.on('object', () => this.#view.showObjects(session.objects()));
  }

  showFrame({ time, image }: TimedImage, worldFromCamera?: Pose3): void {
    this.#origin ??= time;
    const camera = this.#session?.camera;
    if (camera) this.#view.showFrame({ time: time - this.#origin, image, camera, worldFromCamera });
  }

  showWarning(message: string): void {
    this.#view.showWarning(message);
  }

  /** Given the run folder, open pages turn into its report. */
  close(out?: string): Promise<void> {
    return this.#view.close(out && join(out, RUN_FILES.report));
  }

  /** While the camera is lost, and once the mapper has stopped, the page keeps what it has. */
  async #readPath(): Promise<TimedPose[]> {
    const path = await this.#session?.equipment.mapper.ask('path').catch(() => undefined);
    if (path?.length) this.#path = path.map((pose) => ({ ...pose, time: pose.time - (this.#origin ?? 0) }));
    return this.#path;
  }

  async #readPoints(): Promise<Answers['points']> {
    const points = await this.#session?.equipment.mapper.ask('points').catch(() => undefined);
    if (points?.length) this.#points = points;
    return this.#points;
  }
}

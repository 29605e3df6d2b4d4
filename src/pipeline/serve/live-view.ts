import { readFile } from 'node:fs/promises';
import { planRotation } from '../../export/level.js';
import { upFromCameras } from '../../export/up.js';
import type { Camera } from '../../geometry/camera.js';
import type { Pose3, TimedPose } from '../../geometry/se3.js';
import type { Vec3 } from '../../geometry/vector.js';
import type { Units } from '../../io/run/run-files.js';
import type { MapObject } from '../../objects/results.js';
import type { MapPoint } from '../../scene/map-point.js';
import type { Warn } from '../../support/errors.js';
import type { Image } from '../../support/image.js';
import { loadSharp } from '../../support/load-sharp.js';
import { thin } from '../../support/thin.js';
import { describePath, describePoints } from '../../viewer/assemble.js';
import { embeddedData, renderHtml } from '../../viewer/html.js';
import { LIVE_LIMITS, REPORT_LIMITS } from '../../viewer/limits.js';
import {
  describeLiveObjects,
  describeLiveStep,
  emptyMap,
  type MappedKeyframe,
  snapPicture,
} from '../../viewer/live/describe.js';
import { cropOf, dataUrl, type Picture } from '../../viewer/pictures.js';
import type { LiveStatus, ReportData } from '../../viewer/report-data.js';
import { viewQuality } from '../../viewer/view-quality.js';
import { Paced } from './paced.js';
import { PageServer } from './page-server.js';

/** The least milliseconds between two of each. A picture is kept even while no page is open, for one that opens in a stall. */
const REST_MS = { frame: 90, unwatchedFrame: 2000, status: 250, objects: 100, path: 300, points: 1000 };
const TICK_MS = 50;
/** An object gets a new picture from a view that is this many times better. */
const BETTER_VIEW = 1.3;
/** Keyframes whose pictures may be in the making. Any more go without. */
const MOST_PENDING = 4;
const POSES_FOR_UP = 200;

type Reader<T> = () => T | Promise<T>;

export interface LiveViewOptions {
  /** The page's heading. It must hold no password. */
  readonly title: string;
  /** Default: any free one. */
  readonly port?: number;
  /** Default: `input`. */
  readonly units?: Units;
  /** Of a saved map. Default: guessed from how the camera is held. */
  readonly up?: Vec3;
  /** These three are called only while a page is open, and the more rarely the longer they take. */
  readonly status: Reader<LiveStatus>;
  /** The keyframes' poses as now believed, in seconds from the stream's first frame. */
  readonly path: Reader<readonly TimedPose[]>;
  readonly points: Reader<readonly Pick<MapPoint, 'position' | 'colour'>[]>;
  /** Told if something could not be shown. That never stops the run. */
  readonly warn: Warn;
}

export interface TrackedFrame {
  readonly time: number;
  readonly image: Image;
  /** As now believed. */
  readonly camera: Camera;
  /** Absent if the frame could not be placed. */
  readonly worldFromCamera?: Pose3;
}

/**
 * Shows a map in the browser while it grows. No `show` method waits or throws, and none keeps the caller's pixels.
 *
 * @example
 * const view = await LiveView.open({ title: 'webcam', status, path, points, warn });
 * view.showFrame({ time, image, camera, worldFromCamera });
 * await view.close('out/webcam/report.html');
 */
export class LiveView {
  readonly #server: PageServer;
  readonly #warn: Warn;
  readonly #timer: NodeJS.Timeout;
  readonly #warnings: string[] = [];
  /** How good a view each object's picture is from. */
  readonly #cropQualities = new Map<number, number>();
  #camera: Camera | undefined;
  /** Until a page has been given them. */
  #objects: readonly MapObject[] | undefined;
  #keyframeCount = 0;
  #pendingKeyframes = 0;
  #lastKeyframe: Promise<void> = Promise.resolve();
  #frameAt = Number.NEGATIVE_INFINITY;
  #hasFailed = false;
  #closing: Promise<void> | undefined;

  /** Rejects with an `InputError` if the port cannot be had. */
  static async open(options: LiveViewOptions): Promise<LiveView> {
    const server = new PageServer(await renderHtml({ ...emptyMap(options.title), units: options.units ?? 'input' }));
    await server.listen(options.port ?? 0);
    // Now, or the first frame would wait for it.
    loadSharp();
    return new LiveView(server, options);
  }

  private constructor(server: PageServer, { up, status, path, points, warn }: LiveViewOptions) {
    this.#server = server;
    this.#warn = warn;
    const jobs = [
      new Paced(REST_MS.status, status, (live) => this.#post('status', { live })),
      new Paced(REST_MS.path, path, (poses) => this.#postPath(poses, up)),
      new Paced(REST_MS.points, points, (all) =>
        this.#post('points', { points: describePoints(thin(all, LIVE_LIMITS.points)) }),
      ),
      new Paced(
        REST_MS.objects,
        () => {},
        () => this.#postObjects(),
      ),
    ];
    this.#timer = setInterval(() => {
      if (server.isWatched) for (const job of jobs) void this.#guard(() => job.runIfDue());
    }, TICK_MS);
  }

  get url(): string {
    return this.#server.url;
  }

  /** For every frame. Most are passed over at no cost. */
  showFrame({ time, image, camera, worldFromCamera }: TrackedFrame): void {
    const now = performance.now();
    this.#camera = camera;
    if (now - this.#frameAt < (this.#server.isWatched ? REST_MS.frame : REST_MS.unwatchedFrame)) return;
    this.#frameAt = Number.POSITIVE_INFINITY;
    void this.#guard(async () => {
      this.#post('camera', { camera });
      const { jpeg } = await snapPicture(image);
      this.#server.board.post('frame', { frame: { time, worldFromCamera, image: dataUrl(jpeg) } });
    }).then(() => {
      this.#frameAt = now;
    });
  }

  showKeyframe(keyframe: MappedKeyframe): void {
    const { image, objects } = keyframe;
    const index = this.#keyframeCount++;
    const previous = this.#lastKeyframe;
    this.showObjects(objects);
    if (this.#pendingKeyframes >= LIVE_LIMITS.steps) return;
    const snap = this.#pendingKeyframes++ < MOST_PENDING && image;
    this.#lastKeyframe = this.#guard(async () => {
      const [picture] = await Promise.all([snap ? snapPicture(snap) : undefined, previous]);
      const step = { ...describeLiveStep(index, keyframe), image: picture && dataUrl(picture.jpeg) };
      this.#server.board.post(`step ${index % LIVE_LIMITS.steps}`, { step });
      if (picture) await this.#postCrop(picture, keyframe);
    }).then(() => {
      this.#pendingKeyframes--;
    });
  }

  /** For objects that changed without a keyframe: those of a saved map, or after a correction. */
  showObjects(objects: readonly MapObject[]): void {
    this.#objects = objects;
  }

  showWarning(message: string): void {
    if (this.#warnings.includes(message)) return;
    if (this.#warnings.push(message) > REPORT_LIMITS.warnings) this.#warnings.shift();
    this.#post('warnings', { warnings: this.#warnings });
  }

  /** Stops serving. Open pages turn into the run's report, given the path of its `report.html`. */
  close(report?: string): Promise<void> {
    this.#closing ??= this.#close(report);
    return this.#closing;
  }

  async #close(report: string | undefined): Promise<void> {
    clearInterval(this.#timer);
    await this.#lastKeyframe;
    let data: string | undefined;
    await this.#guard(async () => {
      this.#postObjects();
      data = report && embeddedData(await readFile(report, 'utf8'));
    });
    this.#server.board.post('end', `{"end":${data ?? null}}`);
    await this.#server.close();
  }

  async #guard(work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      if (!this.#hasFailed) this.#warn(`The page could not be given all of the map: ${(error as Error).message}`);
      this.#hasFailed = true;
    }
  }

  #post(topic: string, data: Partial<ReportData>): void {
    this.#server.board.post(topic, { data });
  }

  #postPath(poses: readonly TimedPose[], up: Vec3 | undefined): void {
    const bestUp = up ?? (poses.length > 0 ? upFromCameras(thin(poses, POSES_FOR_UP)) : undefined);
    this.#post('path', {
      paths: { refined: describePath(poses, 0) },
      planFromMap: bestUp && planRotation({ objects: [] }, bestUp),
      upIsGuessed: !up,
    });
  }

  #postObjects(): void {
    const objects = this.#objects;
    this.#objects = undefined;
    if (objects) this.#post('objects', describeLiveObjects(objects));
  }

  /** One for each keyframe at most: that of the object which gains most by it. */
  async #postCrop(picture: Picture, { detections, fates, objects }: MappedKeyframe): Promise<void> {
    const camera = this.#camera ?? picture;
    const ids = new Set(objects.map(({ id }) => id));
    const qualities = this.#cropQualities;
    for (const id of qualities.keys()) {
      if (ids.has(id)) continue;
      qualities.delete(id);
      this.#server.board.withdraw(`crop ${id}`);
    }
    const [best] = detections
      .flatMap((detection, index) => {
        const { fate, objectId: id = -1 } = fates[index];
        const quality = viewQuality(detection, this.#camera);
        const held = qualities.get(id) ?? (qualities.size < REPORT_LIMITS.crops ? 1e-6 : Number.POSITIVE_INFINITY);
        return fate !== 'rejected' && ids.has(id) ? { id, detection, quality, gain: quality / held } : [];
      })
      .sort((a, b) => b.gain - a.gain);
    if (!best || best.gain < BETTER_VIEW) return;
    qualities.set(best.id, best.quality);
    this.#server.board.post(`crop ${best.id}`, {
      crop: { id: best.id, url: await cropOf(picture, camera, best.detection) },
    });
  }
}

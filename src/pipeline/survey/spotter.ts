import { isVehicle } from '../../detection/classes.js';
import type { Frame, FrameSource } from '../../io/frames/frames.js';
import type { Size } from '../../io/image-size.js';
import { CellGrid } from '../../odometry/features/cell-grid.js';
import { withMovingRegions } from '../../odometry/features/moving-regions.js';
import type { Detection } from '../../scene/detection.js';
import type { Image } from '../../support/image.js';
import type { Stopwatch } from '../stages.js';
import { Novelty } from './novelty.js';

/** The tracker outvotes what moves in a smaller share of the picture, even where its mask is a little late. */
const CROWDED = 0.08;

export type Detections = ReadonlyMap<number, readonly Detection[]>;

/** What tells the objects in a frame, people included. Its detections are in the frames' own pixels. */
export interface Spotter {
  /** At which it wants its pictures. */
  readonly pictureSize: Size;
  /** Set where the detections need no detector. Undefined for a frame of which they are not known. */
  readonly given?: (frame: number) => readonly Detection[] | undefined;
  /** Adds up the waits for frames. */
  readonly decodeTime?: Stopwatch;
  /** Gets ready to look at some of these frames. */
  prepare?(frames: readonly number[]): Promise<void>;
  /** The pixels stay as they are until the promise settles. */
  look(frame: number, picture: Image): Promise<readonly Detection[]>;
  /** Is shown what has been seen, each time that grows and once it is all. It may throw. */
  review?(seen: Detections, isAll: boolean): void;
}

/**
 * Decides which of the frames that it is shown the spotter looks at: those that show something new, and all while
 * a vehicle or something large that moves is in view, since the tracker must keep off that.
 *
 * @example
 * const lookout = new Lookout(frames, spotter, 0.2);
 * for await (const frame of shown) lookout.show(frame);
 * const detections = await lookout.at(0);
 */
export class Lookout {
  /** Pixels of colour pictures that it has done with. */
  readonly spare: Uint8Array[] = [];
  readonly #spotter: Spotter;
  readonly #frames: FrameSource;
  readonly #novelty: Novelty;
  readonly #looks = new Map<number, Promise<readonly Detection[] | undefined>>();
  #latest: Promise<readonly Detection[] | undefined> = Promise.resolve(undefined);

  constructor(frames: FrameSource, spotter: Spotter, leastChange: number) {
    const { times } = frames;
    this.#spotter = spotter;
    this.#frames = frames;
    this.#novelty = new Novelty(leastChange, times[times.length - 1] - times[0]);
  }

  /** Frames come in order. One without a colour picture, or that was shown before, is passed over. */
  show({ index, time, image, colour }: Frame): void {
    if (!colour || this.#looks.has(index)) return;
    const { given } = this.#spotter;
    const look = (): Promise<readonly Detection[]> => this.#spotter.look(index, colour);
    if (given) this.#latest = look().then(() => given(index));
    else if (this.#novelty.isNew(image, time)) this.#latest = look();
    else this.#latest = this.#latest.then((seen) => (seen && this.#hasMovers(seen) ? look() : undefined));
    this.#looks.set(index, this.#latest);
    // A failure is thrown to whoever asks for this frame.
    this.#latest.then(
      () => this.spare.length < 16 && this.spare.push(colour.data),
      () => {},
    );
  }

  /** Undefined for a frame that was not looked at. */
  async at(frame: number): Promise<readonly Detection[] | undefined> {
    return this.#looks.get(frame) ?? this.#spotter.given?.(frame);
  }

  /** Settles once no look is under way. */
  async rest(): Promise<void> {
    await Promise.allSettled(this.#looks.values());
  }

  #hasMovers(seen: readonly Detection[]): boolean {
    if (seen.some(({ label }) => isVehicle(label))) return true;
    const { width, height } = this.#frames;
    const moving = withMovingRegions(new CellGrid({ width: 640, height: (640 * height) / width }), seen, this.#frames);
    return moving.count > CROWDED * moving.cells.length;
  }
}

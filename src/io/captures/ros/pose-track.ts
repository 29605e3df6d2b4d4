import type { Pose3 } from '../../../geometry/se3.js';
import * as so3 from '../../../geometry/so3.js';
import { LIMITS } from '../../../support/limits.js';
import { longestBridge, poseAt } from '../../time/match-recorded.js';
import type { Pose } from './messages.js';

/** A time, a position and a quaternion. */
const STRIDE = 8;

export interface SortedTrack {
  /** Rising. */
  readonly times: readonly number[];
  readonly poseOf: (index: number) => Pose3;
  /** Undefined where the track has no poses near that time. A link that never moves holds at all times. */
  readonly at: (time: number) => Pose3 | undefined;
}

/**
 * The poses of one frame in another, packed tightly: a long bag has millions.
 *
 * @example
 * const track = new PoseTrack('odom', 'base_link');
 * track.add(stamp, arrival, message.pose);
 * const halfway = track.sorted().at(stamp + 0.05);
 */
export class PoseTrack {
  readonly parent: string;
  /** Empty where the messages don't say whose poses they are. */
  readonly child: string;
  /** The least that a message arrived after its stamp, in seconds. It shows how two clocks differ. */
  delay = Number.POSITIVE_INFINITY;
  moves = false;
  count = 0;
  #values = new Float64Array(4 * STRIDE);

  constructor(parent: string, child: string) {
    this.parent = parent;
    this.child = child;
  }

  /** Leaves out what is no pose: nodes publish zeros or NaN until they have one. */
  add(time: number, arrival: number, { position: p, orientation: q }: Pose): void {
    if (!(Math.abs(Math.hypot(q.x, q.y, q.z, q.w) - 1) < 0.15 && Math.hypot(p.x, p.y, p.z) <= LIMITS.coordinate))
      return;
    const row = [time, p.x, p.y, p.z, q.x, q.y, q.z, q.w];
    this.moves ||= this.count > 0 && row.some((value, at) => at > 0 && value !== this.#values[at]);
    this.delay = Math.min(this.delay, arrival - time);
    if (this.count * STRIDE === this.#values.length) {
      const larger = new Float64Array(2 * this.#values.length);
      larger.set(this.#values);
      this.#values = larger;
    }
    this.#values.set(row, STRIDE * this.count++);
  }

  sorted(): SortedTrack {
    const values = this.#values;
    const starts = Array.from({ length: this.count }, (_, index) => STRIDE * index)
      .sort((a, b) => values[a] - values[b])
      .filter((start, rank, all) => values[start] !== values[all[rank - 1]]);
    const times = starts.map((start) => values[start]);
    const poseOf = (index: number): Pose3 => {
      const [, x, y, z, qx, qy, qz, qw] = values.subarray(starts[index], starts[index] + STRIDE);
      return { rotation: so3.normalize([qx, qy, qz, qw]), translation: [x, y, z] };
    };
    const longest = longestBridge(times);
    const isFixed = !this.moves || times.length === 1;
    return { times, poseOf, at: (time) => (isFixed ? poseOf(0) : poseAt(times, poseOf, time, longest)) };
  }
}

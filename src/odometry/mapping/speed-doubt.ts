import type { View } from '../../scene/elements.js';
import { median } from '../../support/statistics.js';
import { thin } from '../../support/thin.js';

/** Between pictures that are so many seconds apart, flow no longer tells the speed that a rolling shutter saw. */
const SPARSE = 0.075;
const REMEMBERED = 60;
/** The speed is then off by about this share of its usual change from one keyframe to the next, up to a limit. */
const OFF = { share: 0.5, most: 0.3 };

/** Tells how far the speeds that flow gives may be off, from the latest keyframes. */
export class SpeedDoubt {
  /** Seconds since the picture before, the picture's speed, and how much that changed. */
  #motions: Record<'interval' | 'u' | 'v' | 'change', number>[] = [];

  /** Takes note of a new keyframe, `interval` seconds after the picture before it. */
  watch(view: View, interval: number): void {
    const seen = thin([...view.observations], 30);
    const [u, v] = [2, 3].map((axis) => median(seen.map(({ measurement }) => measurement[axis])) || 0);
    const last = this.#motions.at(-1);
    const change = last ? Math.hypot(u - last.u, v - last.v) : OFF.most;
    this.#motions = [...this.#motions.slice(1 - REMEMBERED), { interval, u, v, change }];
  }

  /** Per second, on the plane z = 1. Undefined where the pictures come fast enough. */
  get deviation(): number | undefined {
    if (!(median(this.#motions.map(({ interval }) => interval)) > SPARSE)) return undefined;
    return Math.min(OFF.most, OFF.share * median(this.#motions.map(({ change }) => change)));
  }
}

import * as se3 from '../../geometry/se3.js';
import type { View } from '../../scene/elements.js';
import { follow } from '../../scene/followers.js';
import type { Scene } from '../../scene/scene.js';
import { thin } from '../../support/thin.js';
import { OUTLIER } from '../estimators/reprojection.js';
import { refinePose } from '../estimators/resection.js';
import { matchTracks, type Track } from '../features/tracks.js';

interface Waiting {
  readonly view: View;
  readonly interval: number;
  tracks: readonly Track[];
}

/** More would not make a pose better than the keyframes that it hangs on. */
const TRACKS = 150;
const MIN_TRACKS = 12;
/** While there is no depth, only this many frames keep their tracks. The camera has hardly moved in the older ones. */
const MAX_WAITING = 600;

/** Frames that are no keyframes. Each waits until the keyframe after it has settled the points that it saw. */
export class BetweenFrames {
  #waiting: Waiting[] = [];
  /** How many of them, from the first, have had their drift removed. */
  #mended = 0;

  add(view: View, tracks: readonly Track[], interval: number): void {
    this.#waiting.push({ view, interval, tracks: thin(tracks, TRACKS) });
    const old = this.#waiting.at(-1 - MAX_WAITING);
    if (old) old.tracks = [];
  }

  /** The flow into a frame lags it by half a frame, which a rolling shutter turns into a shear. The flow out of it makes up for that. */
  centreSpeeds(view: View, following: readonly Track[], interval: number): void {
    const last = this.#waiting.at(-1);
    if (last?.view !== view) return;
    const share = last.interval / (last.interval + interval);
    const centred: Track[] = [];
    // Flow keeps the tracks in their order.
    let from = 0;
    for (const { point, x, y, level, flow } of last.tracks) {
      let at = from;
      while (at < following.length && following[at].point !== point) at++;
      if (at === following.length) continue;
      const next = following[at].flow;
      centred.push({ point, x, y, level, flow: [share * (flow[0] + next[0]), share * (flow[1] + next[1])] });
      from = at;
    }
    last.tracks = centred;
  }

  /** At a keyframe, patches show how far flow has drifted. Each frame since the last one is mended by its share of that. */
  removeDrift(flowed: readonly Track[], confirmed: readonly Track[]): void {
    const trueOf = new Map(confirmed.map((track) => [track.point, track]));
    const flowedOf = new Map(flowed.map((track) => [track.point, track]));
    const drifting = this.#waiting.slice(this.#mended);
    this.#mended = this.#waiting.length;
    for (const [index, frame] of drifting.entries()) {
      const share = (index + 1) / (drifting.length + 1);
      const mended = frame.tracks.flatMap(({ point, x, y, level, flow }) => {
        const [from, to] = [flowedOf.get(point), trueOf.get(point)];
        return from && to ? { point, x: x + share * (to.x - from.x), y: y + share * (to.y - from.y), level, flow } : [];
      });
      if (mended.length >= 3 * MIN_TRACKS) frame.tracks = mended;
    }
  }

  clear(): void {
    this.#mended = 0;
    this.#waiting = [];
  }

  /** Makes followers of the frames that fit the scene. The others are forgotten. */
  placeIn(scene: Scene): void {
    for (const { view, tracks, interval } of this.#waiting) {
      const index = scene.views.findLastIndex(({ time }) => time <= view.time);
      if (index < 0) continue;
      const [before, after = before] = scene.views.slice(index, index + 2);
      const share = after === before ? 0 : (view.time - before.time) / (after.time - before.time);
      view.worldFromCamera = se3.interpolate(before.worldFromCamera, after.worldFromCamera, share);
      view.scale = before.scale;
      const mix = (from: number, to: number): number => from + share * (to - from);
      view.magnification = mix(before.magnification, after.magnification);
      view.shift = [mix(before.shift[0], after.shift[0]), mix(before.shift[1], after.shift[1])];
      const alive = tracks.filter(
        ({ point }) => point.observations.length > 1 && point.misses < Number.POSITIVE_INFINITY,
      );
      const matches = matchTracks(scene.lens, alive, interval, view);
      if (matches.length < MIN_TRACKS) continue;
      const agreeing = refinePose(scene.lens, view, matches, 4).filter((error) => error < OUTLIER).length;
      if (agreeing >= Math.max(MIN_TRACKS, matches.length / 2)) scene.followers.push(follow(view, before, after));
    }
    this.clear();
  }
}

import type { GivenView } from '../../adjustment/given-motion.js';
import { type GivenPose, joinByGiven } from '../../adjustment/joining.js';
import type { View } from '../../scene/elements.js';
import { Lens } from '../../scene/lens.js';
import type { Scene } from '../../scene/scene.js';
import { mean, median, sum } from '../../support/statistics.js';
import type { KeyframeSource, Odometry } from '../run/odometry.js';

/** What a run knows before it maps objects. */
export interface Survey {
  readonly odometry: Odometry;
  /** In the odometry's frame, with a view for each of its keyframes and extras. */
  readonly scene: Scene;
}

/** A view in which objects are mapped. */
export interface Stop extends Partial<KeyframeSource> {
  /** On the clock of the trajectory. */
  readonly time: number;
  readonly view: View;
  /** Its index among the odometry's keyframes. An extra has none. */
  readonly keyframe?: number;
}

/** A moment of the video is `offset + rate · time` on the trajectory's clock. */
export interface Clock {
  readonly offset: number;
  readonly rate: number;
}

/** The simplest clock that explains which frames the poses were matched to. `times` are those of all frames. */
export function clockOf({ poses, keyframes }: Odometry, times: readonly number[] = []): Clock {
  const pairs = keyframes.flatMap(({ pose, frame }) => (frame === undefined ? [] : [[times[frame], poses[pose].time]]));
  const tolerance = (times[times.length - 1] - times[0]) / times.length;
  const fits = ({ offset, rate }: Clock): boolean =>
    pairs.every(([video, path]) => !(Math.abs((path - offset) / rate - video) > tolerance));
  const simple = [0, median(pairs.map(([video, path]) => path - video))]
    .map((offset) => ({ offset, rate: 1 }))
    .find(fits);
  if (simple) return simple;
  const [videoMean, pathMean] = [0, 1].map((side) => mean(pairs.map((pair) => pair[side])));
  const rate =
    sum(pairs.map(([video, path]) => (video - videoMean) * (path - pathMean))) /
    sum(pairs.map(([video]) => (video - videoMean) ** 2));
  return { offset: pathMean - rate * videoMean, rate };
}

/** The odometry's keyframes, on the video's clock. */
export function givenPosesOf(odometry: Odometry, times: readonly number[] = []): GivenPose[] {
  const { offset, rate } = clockOf(odometry, times);
  return odometry.keyframes.map(({ pose, frame = -1 }) => {
    const { time, worldFromCamera } = odometry.poses[pose];
    return { frame, time: times[frame] ?? (time - offset) / rate, worldFromCamera };
  });
}

/** A trajectory as it was given: a scene with no points. */
export function surveyOf(odometry: Odometry, times?: readonly number[]): Survey {
  return { odometry, scene: joinByGiven(new Lens(odometry.camera, 'fixed'), [], givenPosesOf(odometry, times)).scene };
}

/** In the order of time. */
export function stopsOf({ odometry, scene }: Survey, times: readonly number[] = []): Stop[] {
  const viewAt = new Map(scene.allViews().map((view) => [view.time, view]));
  const { offset, rate } = clockOf(odometry, times);
  const keyframes = givenPosesOf(odometry, times).map(({ time }, keyframe): Stop => {
    const source = odometry.keyframes[keyframe];
    return { ...source, keyframe, time: odometry.poses[source.pose].time, view: viewAt.get(time) as View };
  });
  const extras = (odometry.extras ?? []).map((source): Stop => {
    const time = times[source.frame as number];
    return { ...source, time: offset + rate * time, view: viewAt.get(time) as View };
  });
  return [...keyframes, ...extras].sort((a, b) => a.view.time - b.view.time);
}

/** The stops that have a row in the trajectory, with its pose. */
export const givenViewsOf = ({ poses }: Odometry, stops: readonly Stop[]): GivenView[] =>
  stops.flatMap(({ view, pose }) => (pose === undefined ? [] : { view, worldFromCamera: poses[pose].worldFromCamera }));

export const hasPoints = ({ views }: Scene): boolean => views.some(({ observations }) => observations.size > 0);

import type { Camera } from '../../geometry/camera.js';
import type { FrameSource } from '../../io/frames/frames.js';
import type { View } from '../../scene/elements.js';
import { mapPointsOf } from '../../scene/point-cloud.js';
import type { Scene } from '../../scene/scene.js';
import { InputError } from '../../support/errors.js';
import type { TrackedVideo } from './tracking-video.js';

/** Seconds from the first frame: from, to. */
type Span = [number, number];

/** What became of the tracker's scenes. */
interface Outcome {
  /** The one that the run goes on with. */
  readonly scene: Scene;
  /** From `spansOf`. */
  readonly segments: readonly (readonly View[])[];
  /** The keyframes that the tracker was asked for. */
  readonly indices: readonly number[];
  readonly hasGivenPoses: boolean;
}

const FILMING_ADVICE =
  'Walk slowly sideways or around the objects, in good light and with textured things in view; turning on the spot or zooming gives no depth.';
/** Fewer features than this in a typical keyframe point to the pictures, not to the motion. */
const FEW_FEATURES = 60;
/** A change to a calibrated focal length that is worth a word. */
const NOTABLE_CHANGE = 0.01;
/** A smaller change from one keyframe to the next is the estimate's own jitter. */
const NOTABLE_ZOOM = 0.004;
const STABILISED =
  'The video seems electronically stabilised. That was allowed for; turning it off gives a better path.';
const MAX_LISTED = 6;

const round = (value: number): number => Number(value.toFixed(3));

const fieldOfView = ({ width, fx }: Camera): string => `${((360 / Math.PI) * Math.atan(width / 2 / fx)).toFixed(0)}°`;

function listSpans(spans: readonly Span[]): string {
  const listed = spans.slice(0, MAX_LISTED).map(([from, to]) => `${from.toFixed(1)} to ${to.toFixed(1)} s`);
  return listed.join(', ') + (spans.length > MAX_LISTED ? ` and ${spans.length - MAX_LISTED} more (see run.json)` : '');
}

const whyNoDepth = (features: number): string =>
  features < FEW_FEATURES
    ? 'has too little to track: it is dark, blurred or blank'
    : 'shows no parallax that could be measured. The camera may only turn, or move too fast to follow, or its lens may be unlike any that was tried';

/** The refusal of a video in which no depth was found. `indices` are its keyframes. */
export function untrackable({ path, times }: FrameSource, indices: readonly number[], features: number): InputError {
  const cause =
    indices.length < 3
      ? `is too short to track: ${times.length === 1 ? 'one frame' : `${times.length} frames`}. Film for a few seconds; for photos, give their rate with --fps`
      : whyNoDepth(features);
  return new InputError(`${cause}. ${FILMING_ADVICE} Or give the camera's path with --trajectory.`, { file: path });
}

export const neverMoves = ({ path }: FrameSource): InputError =>
  new InputError(
    `shows no parallax: the camera never moves. ${FILMING_ADVICE} Or give the camera's path with --trajectory.`,
    { file: path },
  );

export const DISTRUSTED_POINTS =
  'The points contradict both the given trajectory and each other, as they do under a wrong calibration or a zoom. They were left out, and the path is refined by objects alone.';

export const noPointsWarning = (features: number): string =>
  `No points were tracked, so the path is refined by objects alone: the video ${whyNoDepth(features)}. --objects-only spares the attempt.`;

/** The views that each scene has at these frames. It must be taken before the scenes are joined. */
export function spansOf(scenes: readonly Scene[], indices: readonly number[]): View[][] {
  const asked = new Set(indices);
  return scenes
    .map((scene) => scene.allViews().filter(({ frame }) => asked.has(frame)))
    .filter(({ length }) => length > 0);
}

/** The stretches of two or more keyframes that have no pose. */
function untrackedSpans({ times }: FrameSource, { segments, indices }: Outcome): Span[] {
  const tracked = new Set(segments.flat().map(({ frame }) => frame));
  const spans: Span[] = [];
  let open = false;
  for (const frame of indices) {
    const time = round(times[frame] - times[0]);
    if (!tracked.has(frame) && open) spans[spans.length - 1][1] = time;
    else if (!tracked.has(frame)) spans.push([time, time]);
    open = !tracked.has(frame);
  }
  return spans.filter(([from, to]) => to > from);
}

function cameraNotice({ start, lens }: TrackedVideo, camera: Camera): string | undefined {
  const found = `${camera.fx.toFixed(0)} px (${fieldOfView(camera)} wide)`;
  const assumed = `${start.camera.fx.toFixed(0)} px`;
  if (start.source === 'calibration') {
    if (Math.abs(camera.fx / start.camera.fx - 1) < NOTABLE_CHANGE) return undefined;
    return `The video fits a focal length of ${found} better than the calibration's ${assumed}, so that is used.`;
  }
  if (lens.trust === 'fixed')
    return `No --camera: assumed a focal length of ${assumed}, and tracker.calibration keeps it.`;
  const source = { guess: '--fov', metadata: "the file's metadata", typical: 'a typical field of view' }[start.source];
  return `No --camera: assumed a focal length of ${assumed} from ${source}, and found ${found}.`;
}

function zoomNotice({ views, camera }: Scene, { times }: FrameSource): string | undefined {
  const changes = views
    .slice(1)
    .flatMap((view, index) =>
      Math.abs(view.magnification / views[index].magnification - 1) < NOTABLE_ZOOM
        ? []
        : [views[index].time, view.time],
    );
  if (changes.length === 0) return undefined;
  const magnifications = views.map(({ magnification }) => magnification).sort((a, b) => a - b);
  const factor = magnifications[views.length - 1] / magnifications[0];
  const span = listSpans([[changes[0] - times[0], changes[changes.length - 1] - times[0]]]);
  return `The focal length changes by a factor of ${factor.toFixed(2)} from ${span}. Detections and pictures are given for ${camera.fx.toFixed(0)} px throughout.`;
}

/** What to tell the user, and the record for `run.json`. */
export function summarizeTracking(
  frames: FrameSource,
  tracked: TrackedVideo,
  outcome: Outcome,
): { messages: string[]; summary: Record<string, unknown> } {
  const { counts, start, lens, features } = tracked;
  const { scene, segments, hasGivenPoses } = outcome;
  const camera = scene.cameraAt(1);
  const kept = new Set(scene.allViews());
  const apart = segments.filter(([view]) => !kept.has(view));
  const spanOf = (views: readonly View[]): Span => [
    round(views[0].time - frames.times[0]),
    round(views[views.length - 1].time - frames.times[0]),
  ];
  const untracked = untrackedSpans(frames, outcome);
  const messages = [
    cameraNotice(tracked, camera),
    zoomNotice(scene, frames),
    scene.views.some(({ shift }) => shift.some(Boolean)) && STABILISED,
    untracked.length > 0 &&
      `The camera could not be tracked from ${listSpans(untracked)}.${hasGivenPoses ? ' The given poses stand in for it there.' : ''}`,
    apart.length > 0 &&
      `Left out of the map: ${listSpans(apart.map(spanOf))}. Tracking started afresh there, with neither a view nor three objects in common with the rest. Such parts are mapped on their own in separate-maps.json. For a report of one, run it with --start and --end.`,
  ];
  return {
    messages: messages.filter((message) => typeof message === 'string'),
    summary: {
      focalLength: { source: start.source, assumed: round(start.camera.fx), found: round(camera.fx) },
      trackedSize: { width: lens.given.width, height: lens.given.height },
      poses: segments.flat().filter((view) => kept.has(view)).length,
      points: mapPointsOf(scene, []).length,
      features,
      ...counts,
      segments: segments.map((segment) => ({ seconds: spanOf(segment), inMap: !apart.includes(segment) })),
      untracked,
    },
  };
}

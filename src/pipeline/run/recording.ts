import { statSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import type { Turn } from '../../detection/turned-detector.js';
import type { Camera } from '../../geometry/camera.js';
import * as so3 from '../../geometry/so3.js';
import { completeCamera, fitCameraToImage, oneCalibration } from '../../io/camera/calibration.js';
import { cameraFromFov, readCameraFile } from '../../io/camera/camera.js';
import type { Capture, RecordedLens, RecordedPoses } from '../../io/captures/capture.js';
import { findCapture, requireLens, requirePoses } from '../../io/captures/captures.js';
import { camerasOfViews, varies, viewsOfFrames } from '../../io/captures/frame-cameras.js';
import { type FrameSource, openFrames } from '../../io/frames/frames.js';
import { commonCamera, withOneCamera } from '../../io/frames/one-camera.js';
import { refusePanorama } from '../../io/frames/panorama.js';
import { formatSize } from '../../io/image-size.js';
import { type NamedFrames, onLoggedClock } from '../../io/time/match-recorded.js';
import type { InputPose } from '../../io/trajectory/input-pose.js';
import { readPoseTable } from '../../io/trajectory/trajectory.js';
import { InputError, type Warn } from '../../support/errors.js';
import type { RunOptions } from './options.js';

/** The frames, calibration and poses of a run: each from its flag, or else from a capture. */
export interface Recording {
  /** All of them, whatever `--start` and `--end` say. */
  readonly frames?: FrameSource;
  readonly camera?: Camera;
  /** Where the intrinsics change, `frames` are resampled to `camera`. This gives the cameras that they were taken with. */
  readonly camerasOf?: (frames: NamedFrames) => Camera[] | undefined;
  readonly recorded?: RecordedPoses;
  /** A plain file of poses, in place of `recorded`. */
  readonly table?: { readonly file: string; readonly poses: InputPose[] };
}

type View = Pick<Recording, 'frames' | 'camera' | 'camerasOf'>;

/** The captures that the input, `--trajectory` and `--camera` are. One that is named twice is read once. */
async function findCaptures(options: RunOptions, warn: Warn): Promise<(Capture | undefined)[]> {
  const found = new Map<string, Capture | undefined>();
  const paths = [options.input, options.trajectory, options.camera].map((path) =>
    typeof path === 'string' ? path : undefined,
  );
  for (const path of paths) {
    if (path !== undefined && !found.has(resolve(path)))
      found.set(resolve(path), await findCapture(path, { ...options, warn }));
  }
  return paths.map((path) => (path === undefined ? undefined : found.get(resolve(path))));
}

function viewThrough(
  lens: RecordedLens,
  frames: FrameSource | undefined,
  trustNumbers: boolean,
  options: RunOptions,
  warn: Warn,
): View {
  const { file, views, log } = lens;
  const size = frames ?? completeCamera(views[0].calibration, file);
  const viewsOf = (clock: NamedFrames): number[] | undefined =>
    viewsOfFrames(lens, onLoggedClock(clock, log, options), trustNumbers);
  if (!varies(lens) || (frames && !viewsOf(frames))) {
    const calibration = oneCalibration(
      views.map((view) => view.calibration),
      file,
      warn,
    );
    return { frames, camera: fitCameraToImage(completeCamera(calibration, file), size.width, size.height, file, warn) };
  }
  const cameras = camerasOfViews(lens, size, warn);
  const camera = commonCamera(cameras);
  const camerasOf = (clock: NamedFrames): Camera[] | undefined => viewsOf(clock)?.map((view) => cameras[view]);
  return { frames: frames && withOneCamera(frames, camerasOf(frames) as Camera[], camera), camera, camerasOf };
}

async function viewByFlags(
  open: (calibrated?: Camera) => Promise<FrameSource | undefined>,
  options: RunOptions,
  warn: Warn,
): Promise<View> {
  const { camera: given, fov } = options;
  const calibrated = typeof given === 'string' ? await readCameraFile(given, warn) : given;
  const frames = await open(calibrated);
  if (!calibrated)
    return {
      frames,
      camera: frames && fov !== undefined ? cameraFromFov(fov, frames.width, frames.height) : undefined,
    };
  const { width, height } = frames ?? calibrated;
  return {
    frames,
    camera: fitCameraToImage(calibrated, width, height, typeof given === 'string' ? given : 'camera', warn),
  };
}

function describe(
  input: string,
  format: string,
  frames: string,
  lens: RecordedLens | undefined,
  { recorded, camerasOf }: Recording,
): string {
  const where = ({ file, within }: RecordedLens | RecordedPoses): string => {
    const place = within ?? relative(input, file).replace(/^\.\.[\\/](?!\.)/, '');
    return place && ` from ${place}`;
  };
  const frame = [recorded?.metres && 'in metres', recorded?.up && 'with gravity'].filter(Boolean).join(' ');
  const parts = [
    frames,
    lens && `${camerasOf ? 'a calibration for each' : 'a calibration'}${where(lens)}`,
    recorded && `${recorded.poses.length} poses${frame && ` ${frame}`}${where(recorded)}`,
  ];
  return `${input} (${format}): ${parts.filter(Boolean).join(', ')}.`;
}

function checkComplete(camera: Camera | undefined, { input, trajectory }: RunOptions): void {
  if (camera) return;
  if (input === undefined) throw new InputError('without images, --camera is needed: it gives their size too.');
  if (trajectory !== undefined) {
    throw new InputError(
      '--trajectory needs the --camera that it was made with (ORB-SLAM3 settings will do), or --fov.',
    );
  }
}

/** The share of the poses that must agree on it before frames count as lying on their side. */
const MOSTLY = 0.75;

/** A phone that is held upright stores its frames sideways, and only gravity tells. */
export function uprightTurn({ recorded }: Recording, { ignoreRotation }: RunOptions): Turn | undefined {
  const up = recorded?.up;
  if (!up || ignoreRotation) return undefined;
  const seen = recorded.poses.map(({ worldFromCamera }) => so3.apply(so3.inverse(worldFromCamera.rotation), up));
  const isUp = (side: number): boolean => seen.filter(([x, y]) => side * x > Math.abs(y)).length > MOSTLY * seen.length;
  return isUp(-1) ? 'clockwise' : isUp(1) ? 'anticlockwise' : undefined;
}

/** A model that is broken need not keep its images from a run that has other poses. */
async function framesOf(capture: Capture, needsPoses: boolean, options: RunOptions, warn: Warn): Promise<FrameSource> {
  try {
    return await capture.frames();
  } catch (error) {
    if (needsPoses || !(error instanceof InputError)) throw error;
    const isFolder = statSync(options.input as string).isDirectory();
    return isFolder
      ? openFrames(options.input as string, { ...options, warn }).catch(() => Promise.reject(error))
      : Promise.reject(error);
  }
}

/** Finds what the options name, and says what it found in a capture. */
export async function openRecording(options: RunOptions, warn: Warn): Promise<Recording> {
  const { input, trajectory, ignorePoses } = options;
  const [own, ofPoses, ofCamera] = await findCaptures(options, warn);
  const unasked = trajectory === undefined && !ignorePoses;
  const ownFrames = own && (await framesOf(own, unasked, options, warn));
  const open = async (calibratedSize?: Camera): Promise<FrameSource | undefined> =>
    ownFrames ?? (input === undefined ? undefined : openFrames(input, { ...options, calibratedSize, warn }));

  let recorded = ofPoses ? await requirePoses(ofPoses, trajectory as string) : unasked ? await own?.poses() : undefined;
  const flagged = options.camera !== undefined || options.fov !== undefined;
  const brought = flagged ? undefined : ((await ofPoses?.lens()) ?? (await own?.lens()));
  const lens = ofCamera ? await requireLens(ofCamera, options.camera as string) : brought;
  // The numbers in the names of a model's images count a video's frames only if its poses are matched by them too.
  const trustNumbers =
    lens !== undefined && recorded !== undefined && dirname(resolve(lens.file)) === dirname(resolve(recorded.file));
  const view = lens
    ? viewThrough(lens, await open(completeCamera(lens.views[0].calibration, lens.file)), trustNumbers, options, warn)
    : await viewByFlags(open, options, warn);
  if (recorded && unasked && !view.camera) {
    warn(
      `${input} has poses but no calibration, so the built-in tracker finds the path. To use the poses, pass --camera or --fov.`,
    );
    recorded = undefined;
  }
  checkComplete(view.camera, options);
  if (view.frames) await refusePanorama(view.frames, view.camera !== undefined);
  const table =
    trajectory !== undefined && !ofPoses
      ? { file: trajectory, poses: await readPoseTable(trajectory, { ...options, warn }) }
      : undefined;
  const recording = { ...view, recorded, table };
  if (own && ownFrames && input !== undefined) {
    const within = await own.framesWithin?.();
    const frames = `${ownFrames.times.length} frames of ${formatSize(ownFrames)}${within ? ` from ${within}` : ''}`;
    const found = { ...recording, recorded: unasked ? recorded : undefined };
    options.onNotice?.(describe(input, own.format, frames, ofPoses ? undefined : brought, found));
  }
  return recording;
}

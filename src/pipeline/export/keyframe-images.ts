import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Camera } from '../../geometry/camera.js';
import { findCapture } from '../../io/captures/captures.js';
import type { Frame, FrameSource } from '../../io/frames/frames.js';
import { formatSize } from '../../io/image-size.js';
import type { FrameOptions } from '../../io/options.js';
import type { RunFile } from '../../io/run/run-files.js';
import { writeFileAtomically } from '../../support/atomic-write.js';
import { InputError } from '../../support/errors.js';
import { loadSharp } from '../../support/load-sharp.js';
import { wayInto } from '../../support/way-into.js';
import { openRecording } from '../run/recording.js';

/** A video's own compression loses far more. */
const JPEG = { quality: 95, chromaSubsampling: '4:4:4' };

export const frameName = (frame: number, extension: string): string => `${String(frame).padStart(6, '0')}.${extension}`;

export interface ImageOptions extends Pick<FrameOptions, 'imageTopic' | 'ignoreRotation'> {
  /**
   * For `colmap`: also write the keyframes' images, in the layout that NeRF and splatting tools read. A path names
   * the run's video, frames or capture, if that has moved.
   */
  readonly images?: boolean | string;
}

export type KeyframeSources = NonNullable<RunFile['keyframeSources']>;

export const WRONG_FRAMES_CURE = 'Give --images what the run was made from, and --ignore-rotation if it had that.';

const otherFrames = (frames: FrameSource): InputError =>
  new InputError(
    `its ${frames.times.length} frames of ${formatSize(frames)} are not those of this run. ${WRONG_FRAMES_CURE}`,
    { file: frames.path },
  );

const ifPresent = (path: string | undefined): string | undefined => (path && existsSync(path) ? path : undefined);

/** Opens the images as the run saw them, and so resampled to its camera if their intrinsics change. */
export async function reopenFrames(
  { inputs, keyframeSources = [] }: RunFile,
  camera: Camera,
  { images, imageTopic, ignoreRotation }: ImageOptions,
): Promise<FrameSource> {
  const path = typeof images === 'string' ? images : inputs.input;
  if (path === undefined || keyframeSources.every(({ frame }) => frame === undefined)) {
    throw new InputError('--images: this run was made from detections alone, and has no frames. Leave the flag out.');
  }
  if (path !== images && !existsSync(path)) {
    throw new InputError("the run's images are no longer there. Name their new place: --images PATH.", { file: path });
  }
  // Of the other inputs, a capture can bring the lens, and a list of times can set the order of a folder's files.
  const poses = ifPresent(inputs.trajectory);
  const options = {
    ...{ input: path, imageTopic, ignoreRotation, ignorePoses: true, timestamps: ifPresent(inputs.timestamps) },
    camera: inputs.camera && (ifPresent(inputs.camera) ?? camera),
    trajectory: poses && (await findCapture(poses)) ? poses : undefined,
  };
  // The run has already given its warnings.
  const frames = (await openRecording(options, () => {})).frames as FrameSource;
  if (frames.width !== camera.width || frames.height !== camera.height) throw otherFrames(frames);
  return frames;
}

/** Where each keyframe's image is among the frames, by its name or else its number. */
export function locateFrames(frames: FrameSource, sources: KeyframeSources): (number | undefined)[] {
  return sources.map(({ frame, name }) => {
    if (frame === undefined) return undefined;
    const index = name && frames.names ? frames.names.indexOf(name) : (frames.numbers?.indexOf(frame) ?? frame);
    if (index < 0 || index >= frames.times.length) throw otherFrames(frames);
    return index;
  });
}

/** Saves the frames that can be decoded, and yields each with the name of its file. */
export async function* saveFrames(
  frames: FrameSource,
  indices: readonly number[],
  folder: string,
): AsyncGenerator<Frame & { readonly name: string }> {
  if (wayInto(frames.path, folder) !== undefined) {
    throw new InputError("lies among the run's own images, which an export never changes. Choose another --out.", {
      file: folder,
    });
  }
  for await (const frame of frames.frames({ indices })) {
    const { index, image } = frame;
    const raw = { width: image.width, height: image.height, channels: image.channels };
    const jpeg = await loadSharp()(image.data, { raw }).jpeg(JPEG).toBuffer();
    const name = frameName(index, 'jpg');
    await writeFileAtomically(join(folder, name), jpeg);
    yield { ...frame, name };
  }
}

import { existsSync, realpathSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve } from 'node:path';
import type { Camera } from '../../geometry/camera.js';
import { findCapture } from '../../io/captures/captures.js';
import type { FrameSource } from '../../io/frames/frames.js';
import type { FrameOptions } from '../../io/options.js';
import type { RunFile } from '../../io/run/run-files.js';
import { writeFileAtomically } from '../../support/atomic-write.js';
import { InputError } from '../../support/errors.js';
import { loadSharp } from '../../support/load-sharp.js';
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
  const isOther = ({ frame, name }: (typeof keyframeSources)[number]): boolean =>
    frame !== undefined &&
    (frame >= frames.times.length || Boolean(name && frames.names && frames.names[frame] !== name));
  if (frames.width !== camera.width || frames.height !== camera.height || keyframeSources.some(isOther)) {
    throw new InputError(
      `its ${frames.times.length} frames of ${frames.width}×${frames.height} are not those of this run. ` +
        'Give --images what the run was made from, and --ignore-rotation if it had that.',
      { file: path },
    );
  }
  return frames;
}

/** With the links resolved, as far as the path exists. */
const realPath = (path: string): string =>
  existsSync(path) ? realpathSync(path) : join(realPath(dirname(path)), relative(dirname(path), path));

/** Saves frames under their `frameName`, and gives the numbers of those that could be decoded. */
export async function saveFrames(
  frames: FrameSource,
  indices: readonly number[],
  folder: string,
): Promise<Set<number>> {
  const fromSource = relative(realPath(resolve(frames.path)), realPath(resolve(folder)));
  if (!/^\.\.($|[\\/])/.test(fromSource) && !isAbsolute(fromSource)) {
    throw new InputError("lies among the run's own images, which an export never changes. Choose another --out.", {
      file: folder,
    });
  }
  const saved = new Set<number>();
  for await (const { index, image } of frames.frames({ indices })) {
    const raw = { width: image.width, height: image.height, channels: image.channels };
    const jpeg = await loadSharp()(image.data, { raw }).jpeg(JPEG).toBuffer();
    await writeFileAtomically(join(folder, frameName(index, 'jpg')), jpeg);
    saved.add(index);
  }
  return saved;
}

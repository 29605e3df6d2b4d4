import { basename, join } from 'node:path';
import * as z from 'zod';
import { InputError } from '../../support/errors.js';
import { checkShape, decodeText, parseJson, readText } from '../../support/text.js';
import { pinhole } from '../camera/calibration.js';
import { intrinsicsFromList } from '../camera/matrix.js';
import { listFolder } from '../frames/folder-layout.js';
import { fingerprintOfFiles, openImageSequence, type StoredImage } from '../frames/image-sequence.js';
import { ASSUMED_RATE } from '../time/frame-clock.js';
import { checkRising } from '../time/timestamps.js';
import { checkedPose } from '../trajectory/input-pose.js';
import { ARKIT_WORLD, type CaptureReader, type Entrance, once, standardPoses } from './capture.js';
import { openZip } from './zip.js';

const metadataSchema = z.object({
  w: z.number(),
  h: z.number(),
  /** By columns. */
  K: z.array(z.number()).length(9),
  fps: z.number().min(0.01).max(1000).optional(),
  /** qx, qy, qz, qw, x, y, z. The front camera gives none. */
  poses: z.array(z.array(z.number()).length(7)).optional(),
  frameTimestamps: z.array(z.number()).optional(),
  perFrameIntrinsicCoeffs: z.array(z.array(z.number()).length(4)).optional(),
});

const IMAGE = /(?:^|\/)rgbd?\/(\d{1,7})\.jpe?g$/i;
const METADATA = /(?:^|\/)metadata(?:\.json)?$/;

/** The files of a recording, packed or not. */
interface Store {
  readonly metadata: () => Promise<string>;
  readonly names: () => Promise<readonly string[]>;
  readonly read: (names: readonly string[]) => AsyncIterable<Uint8Array | InputError> | Iterable<string>;
  /** The files on the disk that hold these. */
  readonly holders: (names: readonly string[]) => string[];
}

async function archiveStore(path: string): Promise<Store> {
  const archive = await openZip(path);
  const name = archive.names.find((each) => METADATA.test(each));
  if (!name)
    throw new InputError('is an archive, but none of Record3D. Unpack it, and give the folder.', { file: path });
  const metadata = async (): Promise<string> => {
    let text = '';
    for await (const content of archive.read([name])) {
      if (content instanceof InputError) throw content;
      text = decodeText(content, path);
    }
    return text;
  };
  return { metadata, names: async () => archive.names, read: archive.read, holders: () => [path] };
}

async function folderStore({ folder, file, names }: Entrance): Promise<Store | undefined> {
  const name = file ? file.name : names.find((each) => METADATA.test(each));
  const images = ['rgbd', 'rgb'].find((each) => names.includes(each));
  if (!name || !METADATA.test(name) || (!file && !images)) return undefined;
  // Many tools have a file of this name.
  const text = await readText(join(folder, name)).catch(() => '');
  if (!['"K"', '"w"', '"h"'].every((key) => text.includes(key))) return undefined;
  const paths = (chosen: readonly string[]): string[] => chosen.map((each) => join(folder, each));
  const list = async (inner: string): Promise<string[]> =>
    (await listFolder(join(folder, inner)).catch(() => [])).map((each) => `${inner}/${each}`);
  return {
    metadata: async () => text,
    names: async () => [...(await list('rgbd')), ...(await list('rgb'))],
    read: paths,
    holders: paths,
  };
}

/** Record3D's `.r3d`, which is a zip archive; the same unpacked; or its export of JPEG and EXR files. */
export const readRecord3d: CaptureReader = async (entrance, options) => {
  const { path: file } = entrance;
  const store = entrance.file?.head.startsWith('PK\x03\x04') ? await archiveStore(file) : await folderStore(entrance);
  if (!store) return undefined;
  const metadata = once(async () => {
    const read = checkShape(parseJson(await store.metadata(), { file }), metadataSchema, { file });
    const stamps = read.frameTimestamps ?? [];
    checkRising(stamps, file);
    const period = 1 / (read.fps ?? ASSUMED_RATE);
    const timeOf = (frame: number): number =>
      stamps[frame] ?? (stamps.at(-1) ?? -period) + (frame + 1 - stamps.length) * period;
    const logOf = (rows: readonly unknown[]) => ({
      numbers: [...rows.keys()],
      times: rows.map((_, frame) => timeOf(frame)),
    });
    return { ...read, timeOf, logOf };
  });
  return {
    format: 'Record3D recording',
    async frames() {
      const { timeOf } = await metadata();
      const named = new Map(
        (await store.names()).filter((name) => IMAGE.test(name)).map((name) => [Number(IMAGE.exec(name)?.[1]), name]),
      );
      if (named.size === 0) throw new InputError('holds no images in rgbd/ or rgb/. Export it again.', { file });
      const numbers = [...named.keys()].sort((a, b) => a - b);
      const names = numbers.map((number) => named.get(number) as string);
      const read = async function* (indices: readonly number[]): AsyncGenerator<StoredImage> {
        let next = 0;
        for await (const content of store.read(indices.map((index) => names[index]))) {
          const index = indices[next++];
          yield {
            index,
            source: content instanceof InputError ? undefined : content,
            file: `${file} at ${basename(names[index])}`,
          };
        }
      };
      const identify = (how: string): Promise<string> => fingerprintOfFiles(store.holders(names), how);
      return openImageSequence(
        { path: file, times: numbers.map(timeOf), numbers, read, identify },
        { ...options, ignoreRotation: true },
      );
    },
    async lens() {
      const { w: width, h: height, K, perFrameIntrinsicCoeffs: rows = [], timeOf, logOf } = await metadata();
      const { fx, fy, cx, cy } = intrinsicsFromList(K, file);
      const all = rows.length > 0 ? rows : [[fx, fy, cx, cy]];
      const views = all.map((row, frame) => ({ time: timeOf(frame), calibration: pinhole(row, { width, height }) }));
      return { file, log: logOf(all), views };
    },
    async poses() {
      const { poses = [], timeOf, logOf } = await metadata();
      if (poses.every((pose) => String(pose) === String(poses[0]))) return undefined;
      const written = poses.map((pose, frame) => ({
        time: timeOf(frame),
        worldFromCamera: checkedPose(pose.slice(4), pose.slice(0, 4), { file: `${file} at pose ${frame}` }),
      }));
      return {
        file,
        log: logOf(poses),
        poses: standardPoses(written, { cameraAxes: 'arkit' }, file, options),
        ...ARKIT_WORLD,
      };
    },
  };
};

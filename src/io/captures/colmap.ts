import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { InputError } from '../../support/errors.js';
import { LIMITS } from '../../support/limits.js';
import { readText } from '../../support/text.js';
import type { Calibration } from '../camera/calibration.js';
import { parseColmapCameras } from '../camera/colmap.js';
import { sameSize } from '../image-size.js';
import { type CaptureReader, type Entrance, once, type RecordedLens, standardPoses } from './capture.js';
import { looksLikeImageList, readBinaryCameras, readBinaryImages, readTextImages } from './colmap-files.js';
import { inOrderOfNames, openNamedImages } from './named-images.js';

/** Where COLMAP and the tools around it leave the first model of a project. */
const MODEL_FOLDERS = ['.', 'sparse/0', 'sparse', 'colmap/sparse/0', 'colmap/sparse', '0'];

interface ModelFiles {
  readonly images: string;
  readonly cameras: string;
  readonly binary: boolean;
}

function filesIn(folder: string, binary: boolean): ModelFiles {
  const [images, cameras] = ['images', 'cameras'].map((name) => join(folder, `${name}.${binary ? 'bin' : 'txt'}`));
  return { images, cameras, binary };
}

function findModel({ path, folder, file }: Entrance): ModelFiles | undefined {
  const isWhole = ({ images, cameras }: ModelFiles): boolean => existsSync(images) && existsSync(cameras);
  if (!file)
    return MODEL_FOLDERS.flatMap((name) => [true, false].map((binary) => filesIn(join(folder, name), binary))).find(
      isWhole,
    );
  if (/^(images|cameras)\.bin$/.test(file.name)) return filesIn(folder, true);
  if (file.name === 'cameras.txt') return [filesIn(folder, false)].find(isWhole);
  return /\.txt$/i.test(file.name) && looksLikeImageList(file.head)
    ? { ...filesIn(folder, false), images: path }
    : undefined;
}

/** A model in text or binary form: world-to-camera poses with w first, named by image, in no order. */
export const readColmap: CaptureReader = async (entrance, options) => {
  const model = findModel(entrance);
  if (!model) return undefined;
  const images = once(async () =>
    inOrderOfNames(await (model.binary ? readBinaryImages : readTextImages)(model.images), model.images, options),
  );

  const lens = once(async (): Promise<RecordedLens | undefined> => {
    const file = model.cameras;
    if (!existsSync(file)) return undefined;
    const cameras: ReadonlyMap<number, Calibration> = model.binary
      ? await readBinaryCameras(file)
      : parseColmapCameras(await readText(file, LIMITS.settingsBytes), file);
    if (cameras.size === 1 || !existsSync(model.images)) {
      return { file, views: Array.from(cameras.values(), (calibration) => ({ time: 0, name: '', calibration })) };
    }
    const views = (await images()).map(({ camera, worldFromCamera: _, ...identity }) => {
      const calibration = cameras.get(camera);
      if (!calibration) throw new InputError(`has no camera ${camera}, which an image refers to.`, { file });
      return { ...identity, calibration };
    });
    return { file, views };
  });

  return {
    format: 'COLMAP model',
    lens,
    async frames() {
      const home = resolve(model.images, '..');
      const roots = ['images', '../images', '../../images', '../../../images', '.'].map((name) => join(home, name));
      const sizes =
        (await lens().catch(() => undefined))?.views.flatMap(({ calibration }) => calibration.size ?? []) ?? [];
      const mixedSizes = options.mixedSizes || sizes.some((size) => !sameSize(size, sizes[0]));
      const names = (await images()).map(({ name }) => name);
      return openNamedImages(entrance.path, [join(entrance.folder, 'images'), ...roots], names, {
        ...options,
        mixedSizes,
      });
    },
    async poses() {
      const written = (await images()).map(({ camera: _, ...pose }) => pose);
      const file = model.images;
      return { file, poses: standardPoses(written, { quaternionOrder: 'wxyz', worldToCamera: true }, file, options) };
    },
  };
};

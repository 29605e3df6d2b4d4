import { existsSync } from 'node:fs';
import { opendir } from 'node:fs/promises';
import { basename, dirname, extname, join, resolve } from 'node:path';
import { InputError } from '../../support/errors.js';
import { failOn } from '../../support/file-errors.js';
import { LIMITS } from '../../support/limits.js';
import { quote } from '../../support/text.js';

export interface FolderLayout {
  /** The folder that holds the images themselves. */
  readonly folder: string;
  readonly names: readonly string[];
  /** The data set's own list of times. */
  readonly timestamps?: string;
}

/** Where TUM, EuRoC, KITTI and others keep the images of their first camera. */
const SUBFOLDERS = [
  ...['rgb', 'mav0/cam0/data', 'cam0/data', 'data', 'image_2', 'image_0', 'image_02/data', 'image_00/data'],
  ...['color', 'images', 'frames'],
];
const NOT_COLOUR = /depth|disparity|mask|label|confidence|normal|semantic|instance/i;

export const isImageName = (name: string): boolean => /\.(png|jpe?g|tiff?|webp|avif)$/i.test(name);

/** The names in a folder, sorted, without hidden ones such as macOS's `._0001.png`. */
export async function listFolder(folder: string): Promise<string[]> {
  const names: string[] = [];
  for await (const { name } of await opendir(folder, { bufferSize: 1024 }).catch(failOn(folder))) {
    if (!name.startsWith('.') && names.push(name) > 4 * LIMITS.frames) {
      throw new InputError(`holds more than the limit of ${4 * LIMITS.frames} files.`, { file: folder });
    }
  }
  return names.sort();
}

function groupBy(names: readonly string[], keyOf: (name: string) => string): string[][] {
  const groups = new Map<string, string[]>();
  for (const name of names) {
    const key = keyOf(name);
    groups.set(key, groups.get(key) ?? []);
    groups.get(key)?.push(name);
  }
  return [...groups.values()].sort((a, b) => b.length - a.length);
}

const withoutExtension = (name: string): string => name.slice(0, name.length - extname(name).length);

/** The names that differ only in their numbers, leaving out strays such as `preview.png`. */
export function largestSeries(names: readonly string[], folder: string): readonly string[] {
  const [series, rival] = groupBy(names, (name) => withoutExtension(name).replace(/\d+(\.\d+)?/g, '#'));
  // Names with a hash in them form no series, except by chance.
  if (series.length === 1 || series.length < names.length / 8) return names;
  if (rival && rival.length > 1 && rival.length > series.length / 2) {
    const cause = `holds two series of files, such as ${quote(series[0])} and ${quote(rival[0])}`;
    throw new InputError(`${cause}. Give a folder that holds one of them.`, { file: folder });
  }
  return series;
}

/** Where each frame is there twice, as in 7.jpg and 7.png, the PNG is the depth image or a copy. */
function oneFilePerFrame(names: readonly string[]): string[] {
  const groups = groupBy(names, withoutExtension);
  return groups.map((files) => files.find((name) => /\.jpe?g$/i.test(name)) ?? files[0]).sort();
}

function withoutDepth(names: readonly string[]): readonly string[] {
  const colour = names.filter((name) => !NOT_COLOUR.test(name));
  // A stray or two beside "mask_test_001.png" and its fellows doesn't make those masks.
  return colour.length >= names.length / 8 ? colour : names;
}

function timestampsOf(folder: string): string | undefined {
  const name = basename(resolve(folder));
  const parent = dirname(resolve(folder));
  const candidates = [join(folder, 'rgb.txt'), join(folder, 'times.txt'), join(folder, 'timestamps.txt')];
  if (name === 'rgb') candidates.push(join(parent, 'rgb.txt'));
  if (name === 'data') candidates.push(join(parent, 'data.csv'), join(parent, 'timestamps.txt'));
  if (/^image_\d$|^images$/.test(name)) candidates.push(join(parent, 'times.txt'));
  return candidates.find((file) => existsSync(file));
}

/** Finds the colour frames in a folder, or in the subfolder where a known data set keeps them. */
export async function findImages(root: string, unrelated = false): Promise<FolderLayout> {
  const inRoot = await listFolder(root);
  let folder = root;
  let names: readonly string[] = inRoot.filter(isImageName);
  for (const subfolder of SUBFOLDERS.map((name) => join(root, name)).filter((path) => existsSync(`${path}/`))) {
    const found = (await listFolder(subfolder)).filter(isImageName);
    if (found.length <= names.length) continue;
    [folder, names] = [subfolder, found];
    break;
  }
  if (names.length === 0) {
    const inside = inRoot.length > 0 ? ` It holds ${inRoot.slice(0, 3).map(quote).join(', ')}.` : '';
    const cure = 'Give the folder of the frames, a video or a capture.';
    throw new InputError(`holds no PNG, JPEG, TIFF, WebP or AVIF images.${inside} ${cure}`, { file: root });
  }
  names = withoutDepth(names);
  if (!unrelated) names = oneFilePerFrame(largestSeries(names, folder));
  if (names.length > LIMITS.frames) {
    throw new InputError(`holds more than the limit of ${LIMITS.frames} frames.`, { file: folder });
  }
  return { folder, names, timestamps: timestampsOf(folder) };
}

import { existsSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { InputError } from '../../support/errors.js';
import { LIMITS } from '../../support/limits.js';
import { quote } from '../../support/text.js';
import { type FolderLayout, findImages } from '../frames/folder-layout.js';
import type { FrameSource } from '../frames/frame-source.js';
import { openLayout } from '../frames/image-folder.js';
import { clockFromNames, type FrameIdentity, identifyFrame, stemOf } from '../time/frame-clock.js';
import type { CaptureOptions } from './capture.js';

const forward = (name: string): string => name.replaceAll('\\', '/');

/**
 * Puts the entries of a reconstruction in the order of their images' names, with the times or numbers that those hold.
 * Of a rig, which has a folder for each camera, only the fullest folder is taken.
 */
export async function inOrderOfNames<Entry extends { readonly name: string }>(
  entries: readonly Entry[],
  file: string,
  { warn }: CaptureOptions,
): Promise<(Entry & FrameIdentity)[]> {
  if (entries.length === 0) throw new InputError('lists no images.', { file });
  if (entries.length > LIMITS.frames)
    throw new InputError(`lists more than the limit of ${LIMITS.frames} images.`, { file });
  const byFolder = new Map<string, Entry[]>();
  for (const entry of entries) {
    const folder = dirname(forward(entry.name));
    if (!byFolder.has(folder)) byFolder.set(folder, []);
    byFolder.get(folder)?.push({ ...entry, name: forward(entry.name) });
  }
  const [[folder, kept]] = [...byFolder].sort(
    ([a, first], [b, second]) => second.length - first.length || (a < b ? -1 : 1),
  );
  if (byFolder.size > 1) {
    warn?.(`${file} has images in ${byFolder.size} folders. Only the ${kept.length} in ${quote(folder)} are used.`);
  }
  const { order, ...clock } = await clockFromNames(
    kept.map(({ name }) => name),
    {},
  );
  return order.map((index, rank) => {
    const { frame, ...identity } = identifyFrame(clock, rank);
    return { ...identity, ...(clock.numbers && { frame }), ...kept[index] };
  });
}

/**
 * The frames of a reconstruction, whose `names` share a folder below one of the `roots`. The rest of their series is
 * taken too, since frames without a pose still help to follow points. Poses describe the pixels as stored.
 */
export async function openNamedImages(
  path: string,
  roots: readonly string[],
  names: readonly string[],
  options: CaptureOptions,
): Promise<FrameSource> {
  const stems = new Set(names.map(stemOf));
  const inner = dirname(names[0]);
  // The path that was written may be one of another machine, or lack its extension.
  const folders = roots.flatMap((root) => [
    resolve(root, inner),
    resolve(root, basename(inner)),
    resolve(root, 'images'),
  ]);
  for (const folder of new Set(folders.filter((each) => existsSync(each)))) {
    const list = (unrelated: boolean): Promise<FolderLayout | undefined> =>
      findImages(folder, unrelated).catch((error: unknown) => {
        if (!(error instanceof InputError)) throw error;
        return undefined;
      });
    const [all, series] = [await list(true), await list(false)];
    const listed = all?.names.filter((name) => stems.has(stemOf(name))) ?? [];
    if (!all || listed.length === 0) continue;
    const inSeries = new Set(series?.names.map(stemOf));
    const layout = series && listed.every((name) => inSeries.has(stemOf(name))) ? series : { ...all, names: listed };
    return openLayout(path, layout, { ...options, ignoreRotation: true });
  }
  const cure = 'Put them there, or name the frames or the video as the input and this as --trajectory.';
  throw new InputError(
    `its images, such as ${quote(basename(names[0]))}, are not in ${folders[0].slice(-200).replace(/\p{Cc}/gu, '?')}. ${cure}`,
    { file: path },
  );
}

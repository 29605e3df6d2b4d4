import { join } from 'node:path';
import { InputError } from '../../../support/errors.js';
import { isImageName } from '../../frames/folder-layout.js';
import { BinaryFile } from '../binary-file.js';
import { type CaptureReader, type Entrance, once } from '../capture.js';
import type { Container } from './container.js';
import { bagFrames } from './frames.js';
import { bagLens } from './lens.js';
import { bagPoses } from './poses.js';
import { openRos1File, ROS1_MAGIC } from './ros1-file.js';
import { surveyBag } from './survey.js';
import { chooseImages, listOf } from './topics.js';

const BAG_NAME = /\.(bag|mcap|db3)(\.active|\.zstd)?$/i;
const MAGIC = /^(#ROSBAG V|\x89MCAP|SQLite format 3)/;

/** A recorder that splits a bag numbers its files: `drive_0.mcap`, `drive_1.mcap`. */
function filesOf({ path, folder, file, names }: Entrance): string[] {
  if (file) return MAGIC.test(file.head) || BAG_NAME.test(file.name) ? [path] : [];
  // Where both are there, the plain file is the unpacked copy of the other.
  const bags = names.filter(
    (name) => BAG_NAME.test(name) && !(name.endsWith('.zstd') && names.includes(name.slice(0, -5))),
  );
  const others = names.filter((name) => !BAG_NAME.test(name));
  const hasFrames = others.some((name) => !name.includes('.')) || others.filter(isImageName).length > 1;
  const isSeries = new Set(bags.map((name) => name.replace(/_\d+\..*$/, ''))).size === 1;
  if (!names.includes('metadata.yaml') && (hasFrames || !isSeries)) return [];
  const numberOf = (name: string): number => Number(/_(\d+)\.[^_]*$/.exec(name)?.[1] ?? 0);
  return bags.sort((a, b) => numberOf(a) - numberOf(b)).map((name) => join(folder, name));
}

async function openContainer(file: string): Promise<Container> {
  const binary = await BinaryFile.open(file);
  const magic = (await binary.read(0, 16).finally(() => binary.close())).toString('latin1');
  if (magic.startsWith(ROS1_MAGIC)) return openRos1File(file);
  if (magic.startsWith('\x89MCAP')) return (await import('./mcap-file.js')).openMcapFile(file);
  if (magic.startsWith('SQLite')) return (await import('./sqlite-file.js')).openSqliteFile(file);
  if (/\.zstd$/i.test(file))
    throw new InputError('is compressed as a whole. Unpack it first: zstd -d FILE.zstd -o FILE', { file });
  throw new InputError('is no bag of ROS 1 (format 2.0) or ROS 2. Is it the right file?', { file });
}

/** A bag of ROS 1, or one of ROS 2 as MCAP or SQLite: one file, or the folder of its files. */
export const readBag: CaptureReader = async (entrance, options) => {
  const { path } = entrance;
  const files = filesOf(entrance);
  if (files.length === 0) return undefined;
  const survey = once(async () => surveyBag(path, await Promise.all(files.map(openContainer)), options));
  const images = once(async () => chooseImages(await survey(), options.imageTopic, path));
  return {
    format: 'ROS bag',
    async frames() {
      const chosen = await images();
      if (chosen) return bagFrames(path, chosen, options);
      const topics = [...(await survey()).types.keys()].sort();
      const holds = topics.length > 0 ? `Its topics are ${listOf(topics)}.` : 'It holds no messages.';
      const cure = 'To use its poses, name a video as the input and the bag as --trajectory.';
      throw new InputError(
        `has no colour or grey images of type sensor_msgs/Image or CompressedImage. ${holds} ${cure}`,
        { file: path },
      );
    },
    framesWithin: async () => (await images())?.topic,
    lens: async () => bagLens(await survey(), await images(), path),
    poses: async () => bagPoses(await survey(), await images(), path, options),
  };
};

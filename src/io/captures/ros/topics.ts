import { InputError } from '../../../support/errors.js';
import { quote } from '../../../support/text.js';
import type { ImageTopic, Survey } from './survey.js';

const MAX_LISTED = 8;

/** Names for a message: short, and on one line whatever the bag holds. */
export const listOf = (names: readonly string[]): string =>
  names
    .slice(0, MAX_LISTED)
    .map((name) => (/^[\w/]{1,80}$/.test(name) ? name : quote(name)))
    .join(', ') + (names.length > MAX_LISTED ? ` and ${names.length - MAX_LISTED} more` : '');

export const absoluteTopic = (topic: string): string => (topic.startsWith('/') ? topic : `/${topic}`);

/** The topic that a flag names, or else the only likely one. Undefined if there is none. */
export function chooseTopic(
  { all, likely }: Record<'all' | 'likely', readonly string[]>,
  { flag, given, what }: { flag: string; given?: string; what: string },
  file: string,
): string | undefined {
  if (given !== undefined) {
    if (all.includes(absoluteTopic(given))) return absoluteTopic(given);
    const known = all.length > 0 ? `It has them on ${listOf(all.toSorted())}.` : 'It has none at all.';
    throw new InputError(`has no ${what} on ${quote(given)}. ${known} Check ${flag}.`, { file });
  }
  if (likely.length <= 1) return likely[0];
  throw new InputError(`has ${what} on several topics: ${listOf(likely.toSorted())}. Choose one with ${flag}.`, {
    file,
  });
}

const isDepth = ({ topic, encoding }: ImageTopic): boolean =>
  /^(16UC1|32FC1)|compressedDepth/.test(encoding) ||
  /depth|disparity/i.test(topic.replace(/depth_?(ai|_?cam(era)?)/gi, ''));

/** Not a depth image, nor the compressed copy of another topic. */
export function chooseImages({ images }: Survey, given: string | undefined, file: string): ImageTopic | undefined {
  const likely = [...images.values()]
    .filter(
      (each) =>
        !isDepth(each) && !(each.topic.endsWith('/compressed') && images.has(each.topic.replace(/\/compressed$/, ''))),
    )
    .map(({ topic }) => topic);
  return images.get(
    chooseTopic({ all: [...images.keys()], likely }, { flag: '--image-topic', given, what: 'images' }, file) ?? '',
  );
}

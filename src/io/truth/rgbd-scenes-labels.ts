import { InputError } from '../../support/errors.js';
import { linesOf, quote, readText } from '../../support/text.js';
import { readPlyPoints } from './ply.js';

/** The data set's classes, whose ids count from 1. */
export const SCENE_CLASSES = [
  'bowl',
  'cap',
  'cereal_box',
  'coffee_mug',
  'coffee_table',
  'office_chair',
  'soda_can',
  'sofa',
  'table',
  'background',
] as const;

export interface LabelledCloud {
  /** x, y, z of each point, in metres. */
  readonly points: Float64Array;
  /** The class id of each point; 0 for none. */
  readonly labels: Uint8Array;
}

/** Reads a `.label` file: the count of points, then a class id for each. */
export async function readPointLabels(file: string): Promise<Uint8Array> {
  const content = await readText(file);
  const labels = new Uint8Array(Math.ceil(content.length / 2));
  let announced: number | undefined;
  let count = 0;
  for (const { text, line } of linesOf(content)) {
    for (const word of text.match(/\S+/g) ?? []) {
      const value = /^\d+(\.0*)?$/.test(word) ? Number(word) : Number.NaN;
      if (announced === undefined && value >= 0) announced = value;
      else if (value <= SCENE_CLASSES.length) labels[count++] = value;
      else {
        const wanted = announced === undefined ? 'the count of points' : `a class id up to ${SCENE_CLASSES.length}`;
        throw new InputError(`found ${quote(word)} where ${wanted} should be. Is it the right file?`, { file, line });
      }
    }
  }
  if (announced === count) return labels.slice(0, count);
  const cause = announced === undefined ? 'is empty' : `announces ${announced} points but holds ${count} labels`;
  throw new InputError(`${cause}. Download it again.`, { file });
}

export async function readLabelledCloud(plyFile: string, labelFile: string): Promise<LabelledCloud> {
  const [points, labels] = [await readPlyPoints(plyFile), await readPointLabels(labelFile)];
  if (points.length === 3 * labels.length) return { points, labels };
  const cause = `has ${labels.length} labels, but ${plyFile} has ${points.length / 3} points`;
  throw new InputError(`${cause}. Both must be of the same scene.`, { file: labelFile });
}

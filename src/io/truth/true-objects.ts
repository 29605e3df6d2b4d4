import * as z from 'zod';
import type { Vec3 } from '../../geometry/vector.js';
import { LIMITS } from '../../support/limits.js';
import { checkShape, parseJson, readText } from '../../support/text.js';

export interface TrueObject {
  readonly label: string;
  readonly position: Vec3;
  /** For a large object: how far from `position` a point may be and still count as its centre. */
  readonly radius?: number;
}

const coordinate = z.number().min(-LIMITS.coordinate).max(LIMITS.coordinate);

const objectSchema = z.object(
  {
    label: z
      .string('expected the name of a class, such as "cup".')
      .refine((label) => !label.includes('\uFFFD'), 'has letters that are not UTF-8. Save the file as UTF-8.'),
    position: z.tuple([coordinate, coordinate, coordinate], 'expected three numbers: [x, y, z].'),
    radius: z.number().nonnegative().optional(),
  },
  'expected {"label": "cup", "position": [x, y, z]}.',
);

const FORM = 'expected {"objects": [{"label": "cup", "position": [x, y, z]}, …]}.';
const fileSchema = z.object(
  { objects: z.array(objectSchema, FORM).min(1, 'the list is empty. Add the true objects.') },
  FORM,
);

/** Reads `{"objects": [...]}` or the bare list. Other keys are ignored, so a `map.json` can serve as the truth. */
export async function readTrueObjects(file: string): Promise<TrueObject[]> {
  const value = parseJson(await readText(file), { file });
  return checkShape(Array.isArray(value) ? { objects: value } : value, fileSchema, { file }).objects;
}

import * as z from 'zod';
import type { OrientedBox } from '../../geometry/box.js';
import * as so3 from '../../geometry/so3.js';
import { norm, normalize, type Vec3 } from '../../geometry/vector.js';
import { LIMITS } from '../../support/limits.js';
import { checkShape, parseJson, readText } from '../../support/text.js';

export interface TrueObject {
  readonly label: string;
  readonly position: Vec3;
  /** For a large object: how far from `position` a point may be and still count as its centre. */
  readonly radius?: number;
  readonly box?: OrientedBox;
}

export interface TrueMap {
  readonly objects: TrueObject[];
  /** A unit vector against gravity. */
  readonly up?: Vec3;
}

const coordinate = z.number().min(-LIMITS.coordinate).max(LIMITS.coordinate);

const point = z.tuple([coordinate, coordinate, coordinate], 'expected three numbers: [x, y, z].');
const length = z.number().nonnegative('a length cannot be below zero.').max(LIMITS.coordinate);

const boxSchema = z.object(
  {
    centre: point.optional(),
    size: z.tuple([length, length, length], "expected three full lengths, along the box's own x, y and z."),
    rotation: z
      .tuple([coordinate, coordinate, coordinate, coordinate], 'expected a quaternion: [x, y, z, w].')
      .refine((values) => Math.abs(Math.hypot(...values) - 1) < 0.05, 'expected a quaternion of length 1.')
      .transform(so3.normalize)
      .default(so3.identity),
  },
  'expected {"size": [x, y, z], "rotation": [x, y, z, w]}.',
);

const objectSchema = z.object(
  {
    label: z
      .string('expected the name of a class, such as "cup".')
      .refine((label) => !label.includes('\uFFFD'), 'has letters that are not UTF-8. Save the file as UTF-8.'),
    position: point,
    radius: z.number().nonnegative().optional(),
    box: boxSchema.optional(),
  },
  'expected {"label": "cup", "position": [x, y, z]}.',
);

const FORM = 'expected {"objects": [{"label": "cup", "position": [x, y, z]}, …]}.';
const fileSchema = z.object(
  {
    objects: z.array(objectSchema, FORM).min(1, 'the list is empty. Add the true objects.'),
    up: point.refine((up) => norm(up) > 0, 'expected a direction, not zero.').optional(),
  },
  FORM,
);

/** Reads `{"objects": [...]}` or the bare list. Other keys are ignored, so a `map.json` can serve as the truth. */
export async function readTrueMap(file: string): Promise<TrueMap> {
  const value = parseJson(await readText(file), { file });
  const { objects, up } = checkShape(Array.isArray(value) ? { objects: value } : value, fileSchema, { file });
  return {
    objects: objects.map(({ box, ...object }) =>
      box ? { ...object, box: { ...box, centre: box.centre ?? object.position } } : object,
    ),
    up: up && normalize(up),
  };
}

export const readTrueObjects = async (file: string): Promise<TrueObject[]> => (await readTrueMap(file)).objects;

import { InputError, type Place } from '../../support/errors.js';
import { LIMITS } from '../../support/limits.js';
import { quote } from '../../support/text.js';
import type { Size } from '../image-size.js';
import { Table } from '../table.js';
import type { Calibration } from './calibration.js';

/** How many focal lengths and distortion terms each model has. The terms are a prefix of OpenCV's. */
const MODELS = new Map<string, readonly [number, number]>([
  ['SIMPLE_PINHOLE', [1, 0]],
  ['PINHOLE', [2, 0]],
  ['SIMPLE_RADIAL', [1, 1]],
  ['RADIAL', [1, 2]],
  ['OPENCV', [2, 4]],
  ['FULL_OPENCV', [2, 8]],
  ['OPENCV_FISHEYE', [2, 4]],
  ['SIMPLE_RADIAL_FISHEYE', [1, 1]],
  ['RADIAL_FISHEYE', [1, 2]],
]);

export const looksLikeColmap = (text: string): boolean =>
  /^[ \t]{0,9}\d{1,9}[ \t]+[A-Z_]+[ \t]+\d+[ \t]+\d/m.test(text);

/** `values` are the model's parameters, in COLMAP's order. */
export function colmapCalibration(name: string, size: Size, values: readonly number[], place: Place): Calibration {
  const counts = MODELS.get(name);
  if (!counts) {
    const cure = `Use one of ${[...MODELS.keys()].join(', ')}.`;
    throw new InputError(`the model ${quote(name)} is not supported. ${cure}`, place);
  }
  const [focals, terms] = counts;
  if (values.length !== focals + 2 + terms) {
    throw new InputError(`${name} has ${focals + 2 + terms} parameters after its size, not ${values.length}.`, place);
  }
  return {
    fx: values[0],
    fy: values[focals - 1],
    // COLMAP puts the centre of the top-left pixel at (0.5, 0.5).
    cx: values[focals] - 0.5,
    cy: values[focals + 1] - 0.5,
    model: name.endsWith('FISHEYE') ? 'fisheye' : 'pinhole',
    distortion: values.slice(focals + 2),
    size,
  };
}

/** The cameras of `cameras.txt`, by id. */
export function parseColmapCameras(text: string, file: string): Map<number, Calibration> {
  const table = new Table(text, file, LIMITS.frames);
  const cameras = new Map<number, Calibration>();
  for (const row of table.rows()) {
    const [width, height, ...values] = row.cells.slice(2).map((_, index) => table.number(row, index + 2));
    const id = table.number(row, 0);
    if (cameras.has(id)) throw new InputError(`camera ${id} is given twice. Keep one line for it.`, row);
    cameras.set(id, colmapCalibration(row.cells[1] ?? '', { width, height }, values, row));
  }
  if (cameras.size === 0) throw new InputError('holds no complete camera.', { file });
  return cameras;
}

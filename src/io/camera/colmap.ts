import type { Camera } from '../../geometry/camera.js';
import { InputError, type Warn } from '../../support/errors.js';
import { LIMITS } from '../../support/limits.js';
import { quote } from '../../support/text.js';
import type { Size } from '../image-size.js';
import { type Row, Table } from '../table.js';

/** What a calibration file states. */
export type Calibration = Omit<Camera, keyof Size> & { readonly size?: Size };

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

function parseRow(table: Table, row: Row): Calibration & { readonly size: Size } {
  const name = row.cells[1] ?? '';
  const counts = MODELS.get(name);
  if (!counts) {
    throw new InputError(
      `the model ${quote(name)} is not supported. Use one of ${[...MODELS.keys()].join(', ')}.`,
      row,
    );
  }
  const [width, height, ...values] = row.cells.slice(2).map((_, index) => table.number(row, index + 2));
  const [focals, terms] = counts;
  if (values.length !== focals + 2 + terms) {
    throw new InputError(`${name} has ${focals + 2 + terms} parameters after its size, not ${values.length}.`, row);
  }
  return {
    fx: values[0],
    fy: values[focals - 1],
    // COLMAP puts the centre of the top-left pixel at (0.5, 0.5).
    cx: values[focals] - 0.5,
    cy: values[focals + 1] - 0.5,
    model: name.endsWith('FISHEYE') ? 'fisheye' : 'pinhole',
    distortion: values.slice(focals + 2),
    size: { width, height },
  };
}

/** COLMAP gives each image its own camera unless told otherwise; of near-equal ones the middle one is taken. */
export function parseColmapCamera(text: string, file: string, warn?: Warn): Calibration {
  const table = new Table(text, file, LIMITS.frames);
  const cameras = Array.from(table.rows(), (row) => parseRow(table, row)).sort((a, b) => a.fx - b.fx);
  if (cameras.length === 0) throw new InputError('holds no complete camera.', { file });
  const middle = cameras[cameras.length >> 1];
  const differs = ({ fx, model, size }: (typeof cameras)[number]): boolean =>
    Math.abs(fx / middle.fx - 1) > 0.05 || model !== middle.model || size.width !== middle.size.width;
  if (cameras.some(differs)) {
    throw new InputError(`holds ${cameras.length} different cameras. Keep only the line of this video's.`, { file });
  }
  if (cameras.length > 1) warn?.(`${file} holds ${cameras.length} similar cameras; the median focal length's is used.`);
  return middle;
}

import type { Intrinsics } from '../../geometry/camera.js';
import { InputError } from '../../support/errors.js';
import { Table } from '../table.js';
import { type Calibration, pinhole } from './calibration.js';

/** Room for a matrix with every digit, and some lines of comment. */
const MAX_LINES = 100;

export function intrinsicsFromList(values: readonly number[], file: string): Intrinsics {
  if (values.length === 4) return { fx: values[0], fy: values[1], cx: values[2], cy: values[3] };
  if (![9, 12, 16].includes(values.length)) {
    throw new InputError(`the intrinsics have ${values.length} numbers. Expected [fx, fy, cx, cy] or a 3×3 matrix.`, {
      file,
    });
  }
  // MATLAB and Open3D store the matrix by columns.
  const byColumns = values.length === 9 && values[2] === 0 && values[5] === 0;
  const at = (row: number, column: number): number =>
    values[byColumns ? 3 * column + row : (values.length === 9 ? 3 : 4) * row + column];
  if (at(2, 2) !== 1 || Math.abs(at(0, 1)) + Math.abs(at(1, 0)) > 0.005 * at(0, 0)) {
    throw new InputError('the camera matrix is not of the form [fx, 0, cx, 0, fy, cy, 0, 0, 1].', { file });
  }
  return { fx: at(0, 0), fy: at(1, 1), cx: at(0, 2), cy: at(1, 2) };
}

/** The numbers of a small matrix, row by row: as a table, or in the brackets of JSON or NumPy. */
export function parseMatrix(text: string, file: string): number[] {
  const bracketed = /^\s*\[/.test(text);
  const table = new Table(bracketed ? text.replace(/[[\],]/g, ' ') : text, file, MAX_LINES);
  return [...table.rows()].flatMap((row) => row.cells.map((_, column) => table.number(row, column)));
}

/** Numbers alone, below any titles: no keys as in YAML, and no model as in COLMAP's file. */
export function looksLikeMatrix(text: string): boolean {
  if (text.length > 10_000) return false;
  const lines = text.split('\n').filter((line) => /\d/.test(line) && !/^\W*?[#%]/.test(line));
  const isNumbers = (line: string): boolean => !/[:{]|[a-z]{2}/i.test(line);
  return (
    lines.length > 0 &&
    isNumbers(lines[lines.length - 1]) &&
    !/^ *[\w."]+ *: *(\[|\d|$)/m.test(text) &&
    lines.slice(-3).every(isNumbers)
  );
}

/** A 3×3, 3×4 or 4×4 matrix with nothing around it. */
export function parseCameraMatrix(text: string, file: string): Calibration {
  const { fx, fy, cx, cy } = intrinsicsFromList(parseMatrix(text, file), file);
  return pinhole([fx, fy, cx, cy]);
}

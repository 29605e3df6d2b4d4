import { InputError } from '../../support/errors.js';
import type { Row, Table } from '../table.js';
import { statedUnit, type TimeUnit } from '../time/time-units.js';

/** Which columns of a row hold what, counted from 0. */
export interface PoseColumns {
  readonly time?: number;
  readonly unit?: TimeUnit;
  readonly position: readonly number[];
  /** Four for a quaternion, in the order x, y, z, w; nine for a row-major matrix. */
  readonly rotation: readonly number[];
  /** Whether a header or the format fixes the quaternion's order. */
  readonly orderKnown: boolean;
}

const POSITION_WORD = /^(t|p|pos|position|trans|translation|loc|location|field|pose|transform|camera|cam|r|rs|w|b|)$/;
const ROTATION_WORD = /^(q|quat|quaternion|orientation|rot|rotation|ori)$/;

/** The role that a column's title gives it: `time`, `x` or `qx` and so on, or undefined. */
function roleOf(title: string): string | undefined {
  const words = title
    .replace(/[[(][^\])]{0,20}[\])]/g, '')
    .replace(/([a-z])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .replace(/^(t|p|q|pos|quat)([xyzw])$/, '$1 $2')
    .split(/[^a-z0-9]+/)
    .filter((word) => word !== '');
  if (words.some((word) => /^(time|timestamps?|stamp)$/.test(word)) || /^ts?$/.test(words.join(' '))) return 'time';
  if (/^frame( ?(id|index|number|no))?$/.test(words.join(' '))) return 'frame';
  const axis = words.pop() ?? '';
  if (!/^[xyzw]$/.test(axis)) return undefined;
  if (words.some((word) => ROTATION_WORD.test(word))) return `q${axis}`;
  return words.every((word) => POSITION_WORD.test(word)) ? axis : undefined;
}

/** Joins a unit to its title, where blanks had split "time [s]" in two. */
function joinUnits(cells: readonly string[]): string[] {
  const titles: string[] = [];
  for (const cell of cells) {
    if (/^[[(]/.test(cell) && titles.length > 0) titles[titles.length - 1] += ` ${cell}`;
    else titles.push(cell);
  }
  return titles;
}

function columnsFromHeader(header: readonly string[], width: number): PoseColumns | undefined {
  let titles = joinUnits(header);
  // pandas leaves its index column untitled, and a comment may lead in with "format:".
  if (titles.length === width - 1) titles = ['', ...titles];
  if (titles.length > width && titles[titles.length - width - 1].endsWith(':')) titles = titles.slice(-width);
  if (titles.length !== width) return undefined;
  const roles = titles.map(roleOf);
  const position = ['x', 'y', 'z'].map((role) => roles.indexOf(role));
  const rotation = ['qx', 'qy', 'qz', 'qw'].map((role) => roles.indexOf(role));
  if ([...position, ...rotation].includes(-1)) return undefined;
  // `rostopic echo -p` starts with the time of receipt; the header's stamp is the time of capture.
  const candidates = [titles.findIndex((title) => title.endsWith('header.stamp')), roles.indexOf('time')];
  const unclaimed = width === 8 ? roles.indexOf(undefined) : -1;
  const time = [...candidates, roles.indexOf('frame'), unclaimed].find((column) => column >= 0);
  if (time === undefined && width > 7) return undefined;
  return {
    time,
    unit: time === undefined ? undefined : statedUnit(titles[time]),
    position,
    rotation,
    orderKnown: true,
  };
}

function matrixColumns(first: number): PoseColumns {
  const shift = (columns: number[]): number[] => columns.map((column) => column + first);
  const rotation = shift([0, 1, 2, 4, 5, 6, 8, 9, 10]);
  return { time: first > 0 ? 0 : undefined, position: shift([3, 7, 11]), rotation, orderKnown: true };
}

const W_FIRST: PoseColumns = { time: 0, position: [1, 2, 3], rotation: [5, 6, 7, 4], orderKnown: true };

/** A line that is no complete header may still give the order, as in "t, position, quaternion (w x y z)". */
function putsWFirst(cells: readonly string[]): boolean {
  const letters =
    cells
      .join(' ')
      .toLowerCase()
      .match(/(?<![a-z])q?[wxyz]+(?![a-z])/g) ?? [];
  return letters.join('').replaceAll('q', '').endsWith('wxyz');
}

function columnsFromCount(table: Table, row: Row): PoseColumns | undefined {
  const width = row.cells.length;
  const endsAsMatrix = (): boolean => [0, 0, 0, 1].every((value, at) => table.number(row, width - 4 + at) === value);
  if (width === 8 && table.preamble.some(putsWFirst)) return W_FIRST;
  if (width === 8) return { time: 0, position: [1, 2, 3], rotation: [4, 5, 6, 7], orderKnown: false };
  if (width === 7 && /\.pose$/i.test(row.file))
    return { position: [4, 5, 6], rotation: [1, 2, 3, 0], orderKnown: true };
  if (width === 12 || width === 13) return matrixColumns(width - 12);
  if ((width === 16 || width === 17) && endsAsMatrix()) return matrixColumns(width - 16);
  // EuRoC's ground truth: velocity and sensor biases follow the pose.
  if (width === 17) return W_FIRST;
  return undefined;
}

/** The layout of a trajectory: as its header names the columns, else by how many its first row has. */
export function findPoseColumns(table: Table, first: Row): PoseColumns {
  const width = first.cells.length;
  const named = table.preamble.map((header) => columnsFromHeader(header, width)).findLast((columns) => columns);
  const columns = named ?? columnsFromCount(table, first);
  if (columns) return columns;
  const expected = 'a pose has 8 (TUM and EuRoC: time x y z qx qy qz qw) or 12 (KITTI)';
  const cure = 'For another layout, add a header row with those names.';
  throw new InputError(`found ${width} ${width === 1 ? 'column' : 'columns'}, but ${expected}. ${cure}`, first);
}

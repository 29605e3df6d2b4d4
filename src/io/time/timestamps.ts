import { InputError } from '../../support/errors.js';
import { LIMITS } from '../../support/limits.js';
import { readText } from '../../support/text.js';
import { isImageName } from '../frames/folder-layout.js';
import { parseLocalNumber, type Row, Table } from '../table.js';
import { guessUnit, PER_SECOND, type TimeUnit, typicalStep } from './time-units.js';

export interface Timestamps {
  /** Seconds, in the order of the file. */
  readonly times: readonly number[];
  /** The image that each row names, where the file has such a column. */
  readonly names?: readonly string[];
}

const DATE_AND_TIME = /^("?)(\d{4}-\d\d-\d\d)[ T](\d\d:\d\d:\d\d)(\.\d+)?Z?/gm;

/** KITTI's raw recordings give dates, with no zone. */
const datesToSeconds = (text: string): string =>
  text.replace(DATE_AND_TIME, (_, mark: string, day: string, time: string, fraction = '') => {
    return `${mark}${Date.parse(`${day}T${time}Z`) / 1000}${fraction}`;
  });

/** The time is the first number of a row, unless that only counts the rows and another number follows. */
function timeColumn(rows: readonly Row[]): number {
  const first = rows[0].cells.findIndex((cell) => parseLocalNumber(cell));
  const { cells: last } = rows[rows.length - 1];
  const counts = rows.every(({ cells }, index) => Number(cells[first]) === Number(rows[0].cells[first]) + index);
  return counts && parseLocalNumber(last[first + 1] ?? '') ? first + 1 : first;
}

/** A lone column with decimal commas looks like two columns, but its first does not count the rows. */
function joinDecimalCommas(text: string): string {
  const wholeParts = Array.from(text.matchAll(/^(\d+),\d+(?:e[+-]?\d+)?$/gim), (match) => match[1]);
  const repeats = wholeParts.some((part, index) => part === wholeParts[index - 1]);
  return repeats ? text.replace(/^(\d+),(\d+(?:e[+-]?\d+)?)$/gim, '$1.$2') : text;
}

/** Reads a list of times: TUM's `rgb.txt`, EuRoC's `data.csv`, KITTI's `times.txt`, or one time a line. */
export async function readTimestamps(file: string, unit?: TimeUnit): Promise<Timestamps> {
  const table = new Table(joinDecimalCommas(datesToSeconds(await readText(file))), file, LIMITS.frames);
  const isData = (cells: readonly string[]): boolean =>
    cells.slice(0, cells.some(isImageName) ? undefined : 1).some((cell) => parseLocalNumber(cell));
  const rows = [...table.rows(isData)];
  if (rows.length === 0) throw new InputError('holds no times. Expected one time at the start of each line.', { file });
  const column = timeColumn(rows);
  const values = rows.map((row) => table.number(row, column));
  const nameColumn = rows[0].cells.findIndex(isImageName);
  const perSecond = PER_SECOND[unit ?? frameUnit(values)];
  return {
    times: values.map((value) => value / perSecond),
    names: nameColumn < 0 ? undefined : rows.map(({ cells }) => cells[nameColumn] ?? ''),
  };
}

/** Successive frames are never 4 seconds apart, so such steps are milliseconds. */
function frameUnit(values: readonly number[]): TimeUnit {
  const unit = guessUnit(values);
  return unit === 's' && typicalStep(values) >= 4 ? 'ms' : unit;
}

/** Frames need times that rise from each to the next. */
export function checkRising(times: readonly number[], file: string): void {
  const index = times.findIndex((time, at) => at > 0 && time <= times[at - 1]);
  if (index < 0) return;
  const cause = `time ${index + 1} of the list (${times[index]} s) does not come after the one before it`;
  throw new InputError(`${cause}. Give one time per frame, in order and with all its digits.`, { file });
}

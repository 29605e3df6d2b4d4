import { InputError, type Place } from '../support/errors.js';
import { linesOf, quote } from '../support/text.js';

const NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;
/** Thousands marks, in the forms that cannot be a decimal mark: 1,234.5 and 1,234,567, and their mirror images. */
const GROUPED_BY_COMMAS = /^[+-]?\d{1,3}(?:(?:,\d{3})+\.\d*|(?:,\d{3}){2,})$/;
const GROUPED_BY_POINTS = /^[+-]?\d{1,3}(?:(?:\.\d{3})+,\d*|(?:\.\d{3}){2,})$/;
/** A spreadsheet's "#VALUE!" is a broken cell, not a comment. */
const COMMENT = /^("?)(?!#(?:[A-Z\d/]+[!?]|N\/A))(?:#|%|\/\/)+/;
const MAX_LINE_LENGTH = 4_000_000;

/** A finite decimal number, or undefined. Unlike `Number`, it refuses "", "0x10" and "Infinity". */
export function parseNumber(text: string): number | undefined {
  const value = NUMBER.test(text) ? Number(text) : Number.NaN;
  return Number.isFinite(value) ? value : undefined;
}

/** A number as a spreadsheet may spell it, with the decimal mark that the spelling implies. */
export function parseLocalNumber(text: string): { value: number; mark?: '.' | ',' } | undefined {
  let plain = text.replaceAll('\u2212', '-').replace(/[\u00a0\u202f'’]/g, '');
  let mark: '.' | ',' | undefined = plain.includes('.') ? '.' : undefined;
  if (GROUPED_BY_COMMAS.test(plain)) [plain, mark] = [plain.replaceAll(',', ''), '.'];
  else if (GROUPED_BY_POINTS.test(plain)) [plain, mark] = [plain.replaceAll('.', '').replace(',', '.'), ','];
  else if (plain.includes(',')) [plain, mark] = [plain.replace(',', '.'), ','];
  const value = parseNumber(plain);
  return value === undefined ? undefined : { value, mark };
}

function splitAt(text: string, separator: string | RegExp): string[] {
  if (!text.includes('"')) return text.split(separator);
  // Outside quotes are the even pieces.
  const cells = [''];
  text.split('"').forEach((piece, index) => {
    const parts = index % 2 === 0 ? piece.split(separator) : [piece];
    cells[cells.length - 1] += parts[0];
    for (const part of parts.slice(1)) cells.push(part);
  });
  return cells;
}

function separatorOf(text: string): string | RegExp {
  const unquoted = text.includes('"') ? text.replace(/"[^"]*"/g, '_') : text;
  if (unquoted.includes(';')) return ';';
  if (unquoted.includes('|')) return '|';
  const blanks = /\t/.test(unquoted) && /[\u00a0\u202f]/.test(unquoted) ? /[ \t]+/ : /\s+/;
  if (!unquoted.includes(',')) return blanks;
  // "0,5 1,25" has decimal commas; "0, 5", "0,5,1" and "0.5,1 a" have commas between cells.
  const words = unquoted.split(blanks);
  const decimalCommas = words.length > 1 && words.every((word) => !word.includes(',') || parseLocalNumber(word));
  return decimalCommas && !/,\s|\s,/.test(unquoted) ? blanks : ',';
}

function cellsOf(text: string): string[] {
  const cells = splitAt(text, separatorOf(text)).map((cell) => cell.trim());
  while (cells.at(-1) === '') cells.pop();
  const first = cells.findIndex((cell) => cell !== '');
  return first > 0 ? cells.slice(first) : cells;
}

export interface Row extends Required<Place> {
  readonly cells: readonly string[];
}

/** Whether a row looks like data rather than a title: most of its cells are numbers. */
export function mostlyNumbers(cells: readonly string[]): boolean {
  const numbers = cells.filter((cell) => parseLocalNumber(cell) || /^[+-]?(nan|inf)/i.test(cell)).length;
  return numbers >= 5 || 2 * numbers > cells.length;
}

/**
 * Rows of cells in a text, however it was typed or exported: blanks, tabs, commas or semicolons, quotes,
 * decimal commas, comments, empty rows, and titles or a header above the data.
 *
 * @example
 * const table = new Table('time;x\n0,5;1,25\n', 'poses.csv', 1000);
 * for (const row of table.rows()) console.log(table.number(row, 1)); // 1.25
 */
export class Table {
  /** The lines above the first row of data, comments too, as cells. Complete once that row is yielded. */
  readonly preamble: string[][] = [];
  readonly #text: string;
  readonly #file: string;
  #decimalMark?: { mark: string; line: number };

  /** Counting lines is far quicker than parsing them, so a text past `maxLines` is refused at once. */
  constructor(text: string, file: string, maxLines: number) {
    for (const { line } of linesOf(text)) {
      if (line > maxLines) throw new InputError(`has more than the limit of ${maxLines} lines.`, { file });
    }
    this.#text = text;
    this.#file = file;
  }

  /** Every row from the first that `isData` accepts, except comments and repeats of a header. */
  *rows(isData: (cells: readonly string[]) => boolean = mostlyNumbers): Generator<Row> {
    const headings = new Set<string>();
    let started = false;
    for (const { text, line } of linesOf(this.#text)) {
      const place = { file: this.#file, line };
      if (text.length > MAX_LINE_LENGTH) throw new InputError('this line is too long. Is it the right file?', place);
      const trimmed = text.replace(/[\u200b\u2060]/g, '').trim();
      const comment = COMMENT.test(trimmed);
      if (started && (comment || headings.has(trimmed))) continue;
      const cells = cellsOf(comment ? trimmed.replace(COMMENT, '$1').trim() : trimmed.split(/\s#/, 1)[0].trim());
      if (cells.length === 0) continue;
      started ||= !comment && isData(cells);
      if (started) yield { ...place, cells };
      else if (this.preamble.length < 1000) {
        this.preamble.push(cells);
        headings.add(trimmed);
      }
    }
  }

  /** The number in a column, from 0. A file keeps to one decimal mark, or "1,234" could be either of two numbers. */
  number(row: Row, column: number): number {
    const cell = row.cells[column] ?? '';
    const plain = this.#decimalMark?.mark === '.' ? parseNumber(cell) : undefined;
    if (plain !== undefined) return plain;
    const parsed = parseLocalNumber(cell);
    if (!parsed) {
      throw new InputError(`column ${column + 1} is ${quote(cell)}, not a number. Correct or remove this row.`, row);
    }
    if (parsed.mark) {
      this.#decimalMark ??= { mark: parsed.mark, line: row.line };
      const { mark, line } = this.#decimalMark;
      if (parsed.mark !== mark) {
        const cause = `${quote(cell)} is ambiguous, since line ${line} has "${mark}" as its decimal mark`;
        throw new InputError(`${cause}. Save the file with one decimal mark and no thousands marks.`, row);
      }
    }
    return parsed.value;
  }
}

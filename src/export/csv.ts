import { stringify } from 'csv-stringify/sync';
import { distanceMoved } from './changes.js';
import type { ExportSubject } from './subject.js';

// biome-ignore format: grouped as in docs/exports.md
const COLUMNS = [
  'id', 'label', 'x', 'y', 'z', 'units', 'gaussian', 'observations',
  'cov_xx', 'cov_xy', 'cov_xz', 'cov_yy', 'cov_yz', 'cov_zz',
  'length', 'width', 'thickness', 'qx', 'qy', 'qz', 'qw', 'flags',
  'box_x', 'box_y', 'box_z', 'box_size_x', 'box_size_y', 'box_size_z', 'box_qx', 'box_qy', 'box_qz', 'box_qw', 'box_guessed',
  'status', 'former_x', 'former_y', 'former_z', 'moved_by',
];

/** A spreadsheet runs a cell that starts like a formula, and in many countries starts a new cell at a semicolon. */
const defuse = (text: string): string => text.replace(/(^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])/g, "$1'");

/** CSV in which text stays text, whatever opens it. */
export function spreadsheetCsv(rows: readonly (readonly (string | number | undefined)[])[]): string {
  const safe = rows.map((row) => row.map((cell) => (typeof cell === 'string' ? defuse(cell) : cell)));
  const text = stringify(safe, { quoted_match: /[;\t\r\n]/ });
  // Excel needs the byte-order mark to read UTF-8, and simpler readers trip over it, so it comes only when needed.
  return /\P{ASCII}/u.test(text) ? `\ufeff${text}` : text;
}

/** `-z` would start a formula. */
const faceName = ([side, axis]: string): string => `${axis}_${side === '-' ? 'min' : 'max'}`;

export function formatCsv({ map }: ExportSubject): string {
  const rows = map.objects.map(
    ({ id, label, position, gaussian, observations, covariance, extent, flags = [], box, status = '', former }) => [
      ...[id, label, ...position, map.units, String(gaussian), observations],
      ...covariance.flatMap((row, index) => row.slice(index)),
      ...(extent ? [...extent.semiAxes.map((half) => 2 * half), ...extent.rotation] : Array<string>(7).fill('')),
      flags.join(' '),
      ...(box ? [...box.centre, ...box.size, ...box.rotation] : Array<string>(10).fill('')),
      (box?.guessed ?? []).map(faceName).join(' '),
      status,
      ...(former ? [...former.position, distanceMoved({ position, former })] : Array<string>(4).fill('')),
    ],
  );
  return spreadsheetCsv([COLUMNS, ...rows]);
}

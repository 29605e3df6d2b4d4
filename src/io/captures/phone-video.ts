import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../support/errors.js';
import { LIMITS } from '../../support/limits.js';
import { readText } from '../../support/text.js';
import type { Frame, FrameRequest, FrameSource } from '../frames/frame-source.js';
import { openFrames } from '../frames/frames.js';
import { type Row, Table } from '../table.js';
import { type FrameLog, timesByLog } from '../time/match-recorded.js';
import type { CaptureOptions } from './capture.js';

/** A row of an app's log. A cell that is empty or `nan` holds NaN. */
export interface LogRow {
  readonly place: Row;
  readonly values: readonly number[];
}

/** The rows of a phone app's table, each of at least `columns` numbers. A header that has these `titles` sets their order. */
export async function readLog(
  file: string,
  columns: number,
  { warn }: CaptureOptions,
  titles: readonly string[] = [],
): Promise<LogRow[]> {
  const table = new Table(await readText(file), file, LIMITS.frames);
  const rows = [...table.rows()];
  const header = table.preamble.at(-1)?.map((title) => title.toLowerCase()) ?? [];
  const isTitled = titles.length > 0 && titles.slice(0, columns).every((title) => header.includes(title));
  // pandas leaves its index column untitled.
  const shift = Math.max(0, (rows[0]?.cells.length ?? 0) - header.length);
  const order = isTitled
    ? titles.filter((title) => header.includes(title)).map((title) => header.indexOf(title) + shift)
    : undefined;
  // An app that is killed stops in the middle of a line.
  if (rows.length > 1 && rows[rows.length - 1].cells.length < Math.min(columns, rows[0].cells.length)) {
    warn?.(`${file} is cut short; its last line is left out.`);
    rows.pop();
  }
  if (rows.length === 0) throw new InputError('holds no rows of numbers. Was the recording empty?', { file });
  return rows.map((place) => {
    if (place.cells.length < columns) {
      throw new InputError(
        `expected ${columns} columns, but found ${place.cells.length}. Correct or remove this row.`,
        place,
      );
    }
    const values = (order ?? [...place.cells.keys()]).map((column, at) =>
      at > 1 && /^(-?nan)?$/i.test(place.cells[column] ?? '') ? Number.NaN : table.number(place, column),
    );
    return { place, values };
  });
}

/** From rows that start with a time and the number of a frame. */
export function frameLogOf(rows: readonly LogRow[]): FrameLog {
  const wrong = rows.find(({ values: [time, frame] }, at) => {
    const [earlier, before] = rows[at - 1]?.values ?? [-1, -1];
    return !(time > earlier && time < LIMITS.coordinate && frame > before && frame < LIMITS.frames);
  });
  if (wrong)
    throw new InputError(
      'the time and the frame number must rise from row to row. Correct or remove this row.',
      wrong.place,
    );
  return { times: rows.map(({ values }) => values[0]), numbers: rows.map(({ values }) => values[1]) };
}

/** The first of `names` that the folder has, as stored and on the log's clock: ARKit knows nothing of a rotation flag. */
export async function openLoggedVideo(
  folder: string,
  names: readonly string[],
  log: FrameLog | undefined,
  options: CaptureOptions,
): Promise<FrameSource> {
  const path = names.map((name) => join(folder, name)).find((each) => existsSync(each));
  if (!path) {
    const cure = 'Put it there, or name the video as the input and this folder as --trajectory.';
    throw new InputError(`has no ${names[0]}. ${cure}`, { file: folder });
  }
  const video = await openFrames(path, { ...options, ignoreRotation: true });
  if (!log || options.timestamps !== undefined || options.fps) return video;
  const times = timesByLog(video, log);
  async function* frames(request?: FrameRequest): AsyncGenerator<Frame> {
    for await (const frame of video.frames(request)) yield { ...frame, time: times[frame.index] };
  }
  return { ...video, times, rateAssumed: undefined, frames };
}

import { existsSync } from 'node:fs';
import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { LIVE_WORK, WORK_FOLDER } from '../../io/run/run-folder.js';
import { InputError } from '../../support/errors.js';
import type { RunOptions } from '../run/options.js';
import { claimRunFolder } from '../run/run-folder-claim.js';
import type { OutputFolder } from '../store/output-folder.js';
import { JOURNAL_FILES } from './journal.js';

/** The journal is hidden, so without this the folder of a stream that was killed would look empty. */
const NOTE = 'UNFINISHED.txt';
const NOTE_TEXT = `A live session is writing to this folder, or was cut off. Its work is kept in ${WORK_FOLDER}.
To make a run folder of it, run this here:

    gapslam live --out .
`;

export const journalIn = (out: string): string => join(out, WORK_FOLDER, LIVE_WORK);

/** Whether a stream has got far enough in this folder to have something to lose. */
export const holdsStream = (out: string): boolean => existsSync(join(journalIn(out), JOURNAL_FILES.checkpoint));

export async function discardStream(out: string): Promise<void> {
  await rm(journalIn(out), { recursive: true, force: true });
  await rm(join(out, NOTE), { force: true });
}

/** Holds `out` for a new stream. No two streams are the same, so a finished run there is never taken for this one. */
export async function claimStreamFolder(out: string, options: RunOptions): Promise<OutputFolder> {
  const folder = (await claimRunFolder(out, options, '')) as OutputFolder;
  try {
    if (holdsStream(out) && !options.force) {
      const cure = `Finish it with "gapslam live --out ${out}", choose another --out, or add --force to replace it.`;
      throw new InputError(`holds a live session that was cut off. ${cure}`, { file: out });
    }
    await discardStream(out);
    await writeFile(join(out, NOTE), NOTE_TEXT);
    return folder;
  } catch (error) {
    await folder.release();
    throw error;
  }
}

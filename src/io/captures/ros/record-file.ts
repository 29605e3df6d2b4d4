import { BinaryFile } from '../binary-file.js';
import type { BagMessage, Container } from './container.js';

/** A record of a file that is a plain series of them. */
export interface FileRecord {
  /** Absent if the record is damaged. */
  readonly messages?: readonly BagMessage[];
  /** Past the end of the file if the record is cut short. */
  readonly next: number;
  /** It shows that the writer finished the file. */
  readonly closes?: boolean;
}

/** Undefined where no record starts. */
export type RecordReader = (file: BinaryFile, position: number) => Promise<FileRecord | undefined>;

/** The index of a bag is written last, so one that was cut short has none. Walking the records serves both kinds. */
export function recordFile(path: string, firstRecord: number, readRecord: RecordReader): Container {
  return {
    path,
    async *scan(onFault) {
      const file = await BinaryFile.open(path);
      try {
        let closed = false;
        for (let position = firstRecord; position < file.size && !closed; ) {
          const record = await readRecord(file, position);
          if (!record) break;
          if (!record.messages && record.next <= file.size) onFault('damaged');
          if (record.messages?.length) yield { position, messages: record.messages, share: position / file.size };
          closed = record.closes === true;
          position = record.next;
        }
        if (!closed) onFault('cut short');
      } finally {
        await file.close();
      }
    },
    async *read(positions) {
      const file = await BinaryFile.open(path);
      try {
        for (const position of positions)
          yield { position, messages: (await readRecord(file, position))?.messages ?? [] };
      } finally {
        await file.close();
      }
    },
  };
}

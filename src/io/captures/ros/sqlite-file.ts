import { copyFile, mkdtemp, rm, symlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import sqlite, { type Database, type QueryResult } from 'node-sqlite3-wasm';
import { InputError, messageOf } from '../../../support/errors.js';
import { LIMITS } from '../../../support/limits.js';
import { quote } from '../../../support/text.js';
import { type BagMessage, type Block, type Channel, type Container, channelOf, checkChunkSize } from './container.js';

/** The library works without a pause, in which a Ctrl-C could be heard. */
const ROWS_BETWEEN_PAUSES = 256;
/** A message past the limit comes without its data. */
const COLUMNS = `id, topic_id, timestamp, length(data) AS size, iif(length(data) <= ${LIMITS.chunkBytes}, data, NULL) AS data`;

/** SQLite puts locks and logs beside a database. Opened through a link, it puts them in a scratch folder. */
async function* withDatabase<T>(path: string, work: (database: Database) => AsyncIterable<T>): AsyncGenerator<T> {
  const scratch = await mkdtemp(join(tmpdir(), 'gapslam-bag-'));
  let database: Database | undefined;
  try {
    const link = join(scratch, 'bag.db3');
    // Windows lets few users make links.
    const name = await symlink(resolve(path), link).then(
      () => link,
      () => path,
    );
    // A recorder that was killed leaves its last messages in this log.
    await copyFile(`${path}-wal`, `${link}-wal`).catch(() => {});
    database = new sqlite.Database(name, { readOnly: true });
    // The first lets it open a file that is shorter than its header says; the second, read a log with no shared memory.
    database.exec('PRAGMA writable_schema = ON; PRAGMA locking_mode = EXCLUSIVE');
    // A view in place of a table could compute for ever.
    const tables = database.all(
      "SELECT name FROM sqlite_master WHERE type = 'table' AND name IN ('topics', 'messages')",
    );
    if (tables.length < 2) throw new InputError('is a database, but no bag of ROS 2.', { file: path });
    yield* work(database);
  } catch (error) {
    if (!(error instanceof sqlite.SQLite3Error)) throw error;
    const cure = 'Copy it again, or save what is left: sqlite3 BAG .recover | sqlite3 mended.db3';
    throw new InputError(`is a damaged database (${quote(messageOf(error))}). ${cure}`, { file: path });
  } finally {
    database?.close();
    await rm(scratch, { recursive: true, force: true });
  }
}

/** A `.db3` file of rosbag2. A block is a row of its table of messages. */
export function openSqliteFile(path: string): Container {
  const channels = new Map<number, Channel>();

  function blockOf({ id, topic_id: topic, timestamp, size, data }: QueryResult): Block {
    checkChunkSize(Number(size), path);
    const channel = channels.get(Number(topic));
    const arrival = Number(timestamp) / 1e9;
    const messages: BagMessage[] = channel && data instanceof Uint8Array ? [{ channel, arrival, data }] : [];
    return { position: Number(id), messages };
  }

  return {
    path,
    scan: (onFault) =>
      withDatabase(path, async function* (database) {
        for (const row of database.all(
          `SELECT id, name, type, serialization_format AS format FROM topics LIMIT ${LIMITS.topics}`,
        )) {
          channels.set(Number(row.id), channelOf(String(row.name), String(row.type), String(row.format)));
        }
        let [count, total] = [0, Number.POSITIVE_INFINITY];
        try {
          total = Number(database.get('SELECT max(id) AS last FROM messages')?.last);
        } catch {
          // The end is missing, as the scan will find.
        }
        const rows = database.prepare(`SELECT ${COLUMNS} FROM messages`);
        try {
          for (const row of rows.iterate()) {
            if (++count % ROWS_BETWEEN_PAUSES === 0) await setImmediate();
            yield { ...blockOf(row), share: Math.min(1, count / total) };
          }
        } catch (error) {
          if (!(error instanceof sqlite.SQLite3Error) || count === 0) throw error;
          onFault('cut short');
        } finally {
          try {
            rows.finalize();
          } catch {
            // It repeats the error of the last step.
          }
        }
      }),
    read: (positions) =>
      withDatabase(path, async function* (database) {
        for (const position of positions) {
          yield blockOf(database.get(`SELECT ${COLUMNS} FROM messages WHERE id = ?`, position) ?? { id: position });
        }
      }),
  };
}

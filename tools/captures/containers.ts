// Bags and archives for tests, the fuzzer and the check of captures.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { deflateRawSync } from 'node:zlib';
import zstd from '@foxglove/wasm-zstd';
import { McapWriter, TempBuffer } from '@mcap/core';
import sqlite from 'node-sqlite3-wasm';
import { type Message, serialize, timeOf } from './ros-messages.js';

/** Little-endian whole numbers of `bytes` bytes each. */
export function integers(bytes: 2 | 4, ...values: number[]): Buffer {
  const buffer = Buffer.alloc(bytes * values.length);
  for (const [index, value] of values.entries()) buffer.writeUIntLE(value, bytes * index, bytes);
  return buffer;
}

const sized = (bytes: Buffer): Buffer => Buffer.concat([integers(4, bytes.length), bytes]);
const nanoseconds = (seconds: number): bigint => BigInt(Math.round(seconds * 1e6)) * 1000n;
const ros2Type = (type: string): string => type.replace('/', '/msg/');
const topicsOf = (messages: readonly Message[]): Message[] => [
  ...new Map(messages.map((each) => [each.topic, each])).values(),
];

function fieldBytes(fields: Record<string, string | Buffer>): Buffer {
  return Buffer.concat(
    Object.entries(fields).map(([name, value]) => sized(Buffer.concat([Buffer.from(`${name}=`), Buffer.from(value)]))),
  );
}

export function ros1Record(
  op: number,
  fields: Record<string, string | Buffer>,
  data: Buffer = Buffer.alloc(0),
): Buffer {
  return Buffer.concat([sized(fieldBytes({ op: Buffer.of(op), ...fields })), sized(data)]);
}

/** Uncompressed, and with only as much of an index as shows that the file was closed. */
export function ros1Bag(messages: readonly Message[], perChunk = 6): Buffer {
  const ids = new Map<string, number>();
  const records = messages.map((message) => {
    const { topic, type, arrival } = message;
    const isNew = !ids.has(topic);
    if (isNew) ids.set(topic, ids.size);
    const [conn, { sec, nsec }] = [integers(4, ids.get(topic) as number), timeOf(arrival)];
    const connection = isNew ? [ros1Record(7, { conn, topic }, fieldBytes({ topic, type }))] : [];
    return Buffer.concat([...connection, ros1Record(2, { conn, time: integers(4, sec, nsec) }, serialize(message, 1))]);
  });
  const chunks = Array.from({ length: Math.ceil(records.length / perChunk) }, (_, index) => {
    const content = Buffer.concat(records.slice(index * perChunk, (index + 1) * perChunk));
    return ros1Record(5, { compression: 'none', size: integers(4, content.length) }, content);
  });
  return Buffer.concat([Buffer.from('#ROSBAG V2.0\n'), ros1Record(3, {}), ...chunks, ros1Record(6, {})]);
}

export async function mcapBag(messages: readonly Message[], compression?: 'zstd', chunkSize = 20_000): Promise<Buffer> {
  await zstd.isLoaded;
  const writable = new TempBuffer();
  const compressChunk = compression && ((chunk: Uint8Array) => ({ compression, compressedData: zstd.compress(chunk) }));
  const writer = new McapWriter({ writable, chunkSize, compressChunk });
  await writer.start({ profile: 'ros2', library: 'gapslam' });
  const ids = new Map<string, number>();
  for (const { topic, type } of topicsOf(messages)) {
    const schemaId = await writer.registerSchema({ name: ros2Type(type), encoding: 'ros2msg', data: new Uint8Array() });
    ids.set(topic, await writer.registerChannel({ topic, schemaId, messageEncoding: 'cdr', metadata: new Map() }));
  }
  for (const [sequence, message] of messages.entries()) {
    const [channelId, time] = [ids.get(message.topic) as number, nanoseconds(message.arrival)];
    await writer.addMessage({ channelId, sequence, logTime: time, publishTime: time, data: serialize(message, 2) });
  }
  await writer.end();
  return Buffer.from(writable.get());
}

/** With the tables of rosbag2. `compression` packs each message by itself. */
export async function sqliteBag(messages: readonly Message[], compression?: 'zstd', pageBytes = 4096): Promise<Buffer> {
  await zstd.isLoaded;
  const folder = mkdtempSync(join(tmpdir(), 'gapslam-db3-'));
  try {
    const database = new sqlite.Database(join(folder, 'bag.db3'));
    database.exec(`PRAGMA page_size = ${pageBytes}; PRAGMA synchronous = OFF; BEGIN;
      CREATE TABLE topics(id INTEGER PRIMARY KEY, name TEXT, type TEXT, serialization_format TEXT, offered_qos_profiles TEXT);
      CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id INTEGER, timestamp INTEGER, data BLOB);
      CREATE INDEX timestamp_idx ON messages (timestamp ASC)`);
    const topics = topicsOf(messages);
    for (const [id, { topic, type }] of topics.entries()) {
      database.run("INSERT INTO topics VALUES (?, ?, ?, 'cdr', '')", [id, topic, ros2Type(type)]);
    }
    for (const message of messages) {
      const data = compression ? zstd.compress(serialize(message, 2)) : serialize(message, 2);
      const id = topics.findIndex(({ topic }) => topic === message.topic);
      database.run('INSERT INTO messages VALUES (NULL, ?, ?, ?)', [id, nanoseconds(message.arrival), data]);
    }
    database.exec('COMMIT');
    database.close();
    return readFileSync(join(folder, 'bag.db3'));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Deflated, with no checksums. `statedSize` lets a test lie about what the files unpack to. */
export function zipArchive(files: Readonly<Record<string, string | Uint8Array>>, statedSize?: number): Buffer {
  const [locals, directory]: Buffer[][] = [[], []];
  let offset = 0;
  for (const [path, content] of Object.entries(files)) {
    const [name, packed] = [Buffer.from(path), deflateRawSync(content, { level: 1 })];
    const sizes = integers(4, 0, 0, packed.length, statedSize ?? Buffer.byteLength(content));
    const shared = Buffer.concat([integers(2, 20, 0, 8), sizes, integers(2, name.length, 0)]);
    locals.push(Buffer.concat([integers(4, 0x04034b50), shared, name, packed]));
    directory.push(
      Buffer.concat([
        integers(4, 0x02014b50),
        integers(2, 20),
        shared,
        integers(2, 0, 0, 0),
        integers(4, 0, offset),
        name,
      ]),
    );
    offset += locals[locals.length - 1].length;
  }
  const index = Buffer.concat(directory);
  const end = [
    integers(4, 0x06054b50, 0),
    integers(2, locals.length, locals.length),
    integers(4, index.length, offset),
    integers(2, 0),
  ];
  return Buffer.concat([...locals, index, ...end]);
}

import {
  type BagMessage,
  type Channel,
  type Container,
  channelOf,
  checkChunkSize,
  unlessDamaged,
} from './container.js';
import { decompress } from './decompress.js';
import { type RecordReader, recordFile } from './record-file.js';

export const ROS1_MAGIC = '#ROSBAG V2.0\n';

const OP = { message: 2, chunk: 5, chunkInfo: 6, connection: 7 } as const;
/** Bytes. A record's header has a few numbers and at most a topic's name. */
const MAX_HEADER = 4096;

type Fields = ReadonlyMap<string, Buffer>;

/** A series of `name=value`, each after its length. */
function fieldsOf(bytes: Buffer): Fields {
  const fields = new Map<string, Buffer>();
  for (let at = 0; at + 4 < bytes.length; ) {
    const field = bytes.subarray(at + 4, at + 4 + bytes.readUInt32LE(at));
    const equals = field.indexOf('=');
    if (equals < 0) break;
    fields.set(field.toString('latin1', 0, equals), field.subarray(equals + 1));
    at += 4 + field.length;
  }
  return fields;
}

/** A record's fields and where its data lies. Undefined if the bytes hold no whole header. */
function headerAt(bytes: Buffer, at: number): { fields: Fields; op: number; start: number; end: number } | undefined {
  const start = at + 4 <= bytes.length ? at + 8 + bytes.readUInt32LE(at) : Number.NaN;
  if (!(start <= bytes.length)) return undefined;
  const fields = fieldsOf(bytes.subarray(at + 4, start - 4));
  const op = fields.get('op')?.[0];
  return op === undefined ? undefined : { fields, op, start, end: start + bytes.readUInt32LE(start - 4) };
}

const numberIn = (fields: Fields, name: string, offset = 0): number =>
  (fields.get(name) as Buffer).readUInt32LE(offset);

/** A bag of ROS 1, in format 2.0. The libraries for it need the index, which a bag that was cut short lacks. */
export function openRos1File(path: string): Container {
  const channels = new Map<number, Channel>();

  /** As far as the records are whole. */
  function messagesIn(content: Uint8Array): BagMessage[] {
    const bytes = Buffer.from(content.buffer, content.byteOffset, content.length);
    const messages: BagMessage[] = [];
    for (let record = headerAt(bytes, 0); record && record.end <= bytes.length; record = headerAt(bytes, record.end)) {
      const { fields, op } = record;
      const data = bytes.subarray(record.start, record.end);
      if (op === OP.connection) {
        channels.set(
          numberIn(fields, 'conn'),
          channelOf(String(fields.get('topic')), String(fieldsOf(data).get('type')), 'ros1'),
        );
      }
      const channel = op === OP.message && channels.get(numberIn(fields, 'conn'));
      if (channel)
        messages.push({ channel, arrival: numberIn(fields, 'time') + numberIn(fields, 'time', 4) / 1e9, data });
    }
    return messages;
  }

  const readRecord: RecordReader = async (file, position) => {
    const record = headerAt(await file.read(position, MAX_HEADER), 0);
    if (!record) return undefined;
    const { fields, op, start, end } = record;
    const next = position + end;
    if (op !== OP.chunk && op !== OP.message && op !== OP.connection)
      return { messages: [], next, closes: op === OP.chunkInfo };
    checkChunkSize(Math.min(end, file.size - position), path);
    const bytes = await file.read(position, end);
    // The chunk that was being written has a length of 0, and its records follow as if they stood alone.
    if (end === start && op === OP.chunk) return { messages: [], next };
    const messages = await unlessDamaged(async () => {
      if (op !== OP.chunk) return messagesIn(bytes);
      return messagesIn(
        await decompress(String(fields.get('compression')), bytes.subarray(start), numberIn(fields, 'size'), path),
      );
    });
    return { messages, next };
  };
  return recordFile(path, ROS1_MAGIC.length, readRecord);
}

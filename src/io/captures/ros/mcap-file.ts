import { McapStreamReader, Opcode, type TypedMcapRecord } from '@mcap/core';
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

const MAGIC_BYTES = 8;
/** An opcode and a length. */
const PREFIX_BYTES = 9;
/** In a chunk, two times come before the unpacked size; then a checksum, and the name of the compression. */
const [CHUNK_SIZE_AT, COMPRESSION_AT] = [PREFIX_BYTES + 16, PREFIX_BYTES + 28];
/** In a message: the channel, a sequence number, the time of arrival, that of publishing, and the data. */
const [ARRIVAL_AT, DATA_AT] = [PREFIX_BYTES + 6, PREFIX_BYTES + 22];

const endOf = (bytes: Buffer, at: number): number => at + PREFIX_BYTES + Number(bytes.readBigUInt64LE(at + 1));

function parseRecord(bytes: Uint8Array): TypedMcapRecord | undefined {
  const reader = new McapStreamReader({ noMagicPrefix: true });
  reader.append(bytes);
  return reader.nextRecord();
}

/**
 * An MCAP file. The library parses schemas and channels. Its readers need the index or give no positions, so chunks
 * are walked here.
 */
export function openMcapFile(path: string): Container {
  const types = new Map<number, string>();
  const channels = new Map<number, Channel>();

  /** As far as the records are whole. */
  function messagesIn(content: Uint8Array): BagMessage[] {
    const bytes = Buffer.from(content.buffer, content.byteOffset, content.length);
    const messages: BagMessage[] = [];
    for (
      let at = 0;
      at + PREFIX_BYTES <= bytes.length && endOf(bytes, at) <= bytes.length && bytes[at] !== 0;
      at = endOf(bytes, at)
    ) {
      const whole = bytes.subarray(at, endOf(bytes, at));
      const channel = whole[0] === Opcode.MESSAGE && channels.get(whole.readUInt16LE(PREFIX_BYTES));
      if (channel)
        messages.push({
          channel,
          arrival: Number(whole.readBigUInt64LE(ARRIVAL_AT)) / 1e9,
          data: whole.subarray(DATA_AT),
        });
      const record = whole[0] === Opcode.SCHEMA || whole[0] === Opcode.CHANNEL ? parseRecord(whole) : undefined;
      if (record?.type === 'Schema') types.set(record.id, record.name);
      if (record?.type === 'Channel') {
        channels.set(record.id, channelOf(record.topic, types.get(record.schemaId) ?? '', record.messageEncoding));
      }
    }
    return messages;
  }

  async function messagesInChunk(bytes: Buffer): Promise<BagMessage[]> {
    const nameEnd = COMPRESSION_AT + 4 + bytes.readUInt32LE(COMPRESSION_AT);
    const records = bytes.subarray(nameEnd + 8, nameEnd + 8 + Number(bytes.readBigUInt64LE(nameEnd)));
    const size = Number(bytes.readBigUInt64LE(CHUNK_SIZE_AT));
    return messagesIn(await decompress(bytes.toString('utf8', COMPRESSION_AT + 4, nameEnd), records, size, path));
  }

  const readRecord: RecordReader = async (file, position) => {
    const prefix = await file.read(position, PREFIX_BYTES);
    // Zeros are space that a recorder reserved and never filled.
    if (prefix.length < PREFIX_BYTES || prefix[0] === 0) return undefined;
    const [op, length] = [prefix[0], endOf(prefix, 0)];
    const next = position + length;
    if (![Opcode.CHUNK, Opcode.MESSAGE, Opcode.SCHEMA, Opcode.CHANNEL].includes(op)) {
      return { messages: [], next, closes: op === Opcode.DATA_END || op === Opcode.FOOTER };
    }
    checkChunkSize(Math.min(length, file.size - position), path);
    const bytes = await file.read(position, length);
    return {
      messages: await unlessDamaged(() => (op === Opcode.CHUNK ? messagesInChunk(bytes) : messagesIn(bytes))),
      next,
    };
  };
  return recordFile(path, MAGIC_BYTES, readRecord);
}

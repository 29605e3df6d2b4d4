import { InputError } from '../../../support/errors.js';
import { LIMITS } from '../../../support/limits.js';

export interface Channel {
  readonly topic: string;
  /** As ROS 1 spells it, such as `sensor_msgs/Image`. */
  readonly type: string;
  /** `ros1` or `cdr`. Anything else can't be read. */
  readonly encoding: string;
}

export interface BagMessage {
  readonly channel: Channel;
  /** Seconds, on the recorder's clock. */
  readonly arrival: number;
  readonly data: Uint8Array;
}

/** Messages that are stored together: a chunk, or one message. */
export interface Block {
  readonly position: number;
  readonly messages: readonly BagMessage[];
}

/** One file of a bag. It holds one block in memory at a time, and is open only while blocks are being taken. */
export interface Container {
  readonly path: string;
  /** All blocks in the file's order, which needs no index. `onFault` hears of what is cut short or damaged. */
  scan(onFault: (fault: 'cut short' | 'damaged') => void): AsyncGenerator<Block & { readonly share: number }>;
  /** Blocks that `scan` has given. */
  read(positions: readonly number[]): AsyncGenerator<Block>;
}

export const channelOf = (topic: string, type: string, encoding: string): Channel => ({
  topic: topic.startsWith('/') ? topic : `/${topic}`,
  type: type.replace('/msg/', '/'),
  encoding,
});

export function checkChunkSize(bytes: number, file: string): void {
  if (bytes <= LIMITS.chunkBytes) return;
  const cure = 'If the bag is not damaged, write it again with smaller chunks.';
  throw new InputError(`has a chunk of more than the limit of ${LIMITS.chunkBytes / 2 ** 20} MiB. ${cure}`, { file });
}

/** Undefined where `work` fails on the data. A refusal, such as of a limit, is passed on. */
export async function unlessDamaged<T>(work: () => T | Promise<T>): Promise<T | undefined> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof InputError) throw error;
    return undefined;
  }
}

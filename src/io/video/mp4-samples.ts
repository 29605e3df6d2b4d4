// Just enough of the MP4 and QuickTime format (ISO/IEC 14496-12) to find a video's samples, and to list fewer.
import type { FileHandle } from 'node:fs/promises';

interface Box {
  readonly type: string;
  readonly body: Buffer;
}

/** Where the packets of a file's only video track lie, in the order of decoding. */
export interface SampleTable {
  /** The type of its one sample description, such as `avc1`. */
  readonly codec: string;
  /** The boxes in that description, such as `avcC`. */
  readonly configuration: ReadonlyMap<string, Buffer>;
  readonly offsets: readonly number[];
  readonly sizes: readonly number[];
  /**
   * A header to put before the whole file, which then has just that track. Its samples keep their times, but those
   * that are `dropped` are empty.
   */
  headerWithout(dropped: ReadonlySet<number>): Buffer;
}

const MAX_INDEX_BYTES = 2 ** 26;
const WAY_TO_TABLES = ['mdia', 'minf', 'stbl'];
/** The fixed fields of a visual sample description, before its boxes. */
const DESCRIPTION_BYTES = 78;

function boxesIn(data: Buffer): Box[] {
  const boxes: Box[] = [];
  for (let at = 0; at + 8 <= data.length; ) {
    const size = data.readUInt32BE(at);
    if (size < 8 || at + size > data.length) throw new RangeError('a box of an unusual size');
    boxes.push({ type: data.toString('latin1', at + 4, at + 8), body: data.subarray(at + 8, at + size) });
    at += size;
  }
  return boxes;
}

/** Empty if there is no such box. */
const bodyAt = (data: Buffer, ...way: string[]): Buffer =>
  way.reduce((parent, step) => boxesIn(parent).find(({ type }) => type === step)?.body ?? Buffer.alloc(0), data);

function words(values: readonly number[]): Buffer {
  const data = Buffer.alloc(4 * values.length);
  for (let index = 0; index < values.length; index++) data.writeUInt32BE(values[index], 4 * index);
  return data;
}

const joinBoxes = (boxes: readonly Box[]): Buffer =>
  Buffer.concat(boxes.flatMap(({ type, body }) => [words([8 + body.length]), Buffer.from(type, 'latin1'), body]));

/** `data` with other boxes at the end of the way. */
function replaceAt(data: Buffer, way: readonly string[], change: (boxes: Box[]) => Box[]): Buffer {
  const boxes = boxesIn(data);
  if (way.length === 0) return joinBoxes(change(boxes));
  return joinBoxes(
    boxes.map((box) => (box.type === way[0] ? { ...box, body: replaceAt(box.body, way.slice(1), change) } : box)),
  );
}

async function readIndex(file: FileHandle): Promise<Buffer | undefined> {
  const head = Buffer.alloc(16);
  for (let at = 0; (await file.read(head, 0, head.length, at)).bytesRead === head.length; ) {
    const isLong = head.readUInt32BE(0) === 1;
    const size = isLong ? Number(head.readBigUInt64BE(8)) : head.readUInt32BE(0);
    if (size < 8) return undefined;
    if (head.toString('latin1', 4, 8) === 'moov') {
      if (isLong || size > MAX_INDEX_BYTES) return undefined;
      return (await file.read(Buffer.alloc(size - 8), 0, size - 8, at + 8)).buffer;
    }
    at += size;
  }
  return undefined;
}

/** Samples lie one after another in chunks, and each run of chunks has one number of samples per chunk. */
function locateSamples(tables: Buffer, sizes: readonly number[]): number[] {
  const [runs, short, long] = ['stsc', 'stco', 'co64'].map((type) => bodyAt(tables, type));
  const offsets: number[] = [];
  for (let chunk = 0, run = 0; offsets.length < sizes.length; chunk++) {
    if (run + 1 < runs.readUInt32BE(4) && runs.readUInt32BE(8 + 12 * (run + 1)) === chunk + 1) run++;
    let at = long.length > 0 ? Number(long.readBigUInt64BE(8 + 8 * chunk)) : short.readUInt32BE(8 + 4 * chunk);
    for (let left = runs.readUInt32BE(12 + 12 * run); left > 0 && offsets.length < sizes.length; left--) {
      at += sizes[offsets.push(at) - 1];
    }
  }
  return offsets;
}

const isVideo = ({ type, body }: Box): boolean =>
  type === 'trak' && bodyAt(body, 'mdia', 'hdlr').toString('latin1', 8, 12) === 'vide';

/** Whether the display matrix of the first video track flips the picture. ffmpeg's log gives only its angle. */
export async function isMirrored(file: FileHandle): Promise<boolean> {
  try {
    const track = boxesIn((await readIndex(file)) ?? Buffer.alloc(0)).find(isVideo);
    const header = bodyAt(track?.body ?? Buffer.alloc(0), 'tkhd');
    // The matrix has nine numbers, and the width and the height end the box.
    const [a, b, c, d] = [0, 1, 3, 4].map((entry) => header.readInt32BE(header.length - 44 + 4 * entry));
    return a * d - b * c < 0;
  } catch (error) {
    if (error instanceof RangeError) return false;
    throw error;
  }
}

function tableOf(index: Buffer): SampleTable | undefined {
  const boxes = boxesIn(index);
  const videos = boxes.filter(isVideo);
  if (videos.length !== 1 || boxes.some(({ type }) => type === 'mvex')) return undefined;
  const tables = bodyAt(videos[0].body, ...WAY_TO_TABLES);
  const descriptions = boxesIn(bodyAt(tables, 'stsd').subarray(8));
  const listed = bodyAt(tables, 'stsz');
  if (descriptions.length !== 1 || listed.length !== 12 + 4 * listed.readUInt32BE(8)) return undefined;
  const sizes = Array.from({ length: listed.readUInt32BE(8) }, (_, sample) => listed.readUInt32BE(12 + 4 * sample));
  const offsets = locateSamples(tables, sizes);

  const headerWith = (dropped: ReadonlySet<number>, shift: number): Buffer => {
    const halves = offsets.flatMap((offset) => [Math.floor((offset + shift) / 2 ** 32), (offset + shift) >>> 0]);
    const own = [
      {
        type: 'stsz',
        body: words([0, 0, sizes.length, ...sizes.map((size, sample) => (dropped.has(sample) ? 0 : size))]),
      },
      // Each sample is a chunk, so that an empty one moves no other.
      { type: 'stsc', body: words([0, 1, 1, 1, 1]) },
      { type: 'co64', body: words([0, sizes.length, ...halves]) },
    ];
    const track = replaceAt(videos[0].body, WAY_TO_TABLES, (old) => [
      ...old.filter(({ type }) => !['stsz', 'stsc', 'stco', 'co64'].includes(type)),
      ...own,
    ]);
    const body = joinBoxes([...boxes.filter(({ type }) => type === 'mvhd'), { type: 'trak', body: track }]);
    return joinBoxes([{ type: 'moov', body }]);
  };
  return {
    codec: descriptions[0].type,
    configuration: new Map(
      boxesIn(descriptions[0].body.subarray(DESCRIPTION_BYTES)).map(({ type, body }) => [type, body]),
    ),
    offsets,
    sizes,
    headerWithout: (dropped) => headerWith(dropped, headerWith(dropped, 0).length),
  };
}

/** Undefined for any other kind of file, and for one that is fragmented, unusual or damaged. */
export async function readSampleTable(file: FileHandle): Promise<SampleTable | undefined> {
  try {
    const index = await readIndex(file);
    return index && tableOf(index);
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

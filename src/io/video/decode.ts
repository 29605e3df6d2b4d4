import type { Readable } from 'node:stream';
import { setTimeout as delay } from 'node:timers/promises';
import { discard } from '../../support/discard.js';
import type { Image } from '../../support/image.js';
import type { Size } from '../image-size.js';
import { Ffmpeg, inputArguments } from './ffmpeg.js';
import type { Pass } from './passes.js';
import type { VideoStream } from './probe.js';

export interface Decoding {
  /** After turning. */
  readonly size: Size;
  readonly channels: 1 | 3;
  readonly turns: number;
  /** Before turning. */
  readonly mirrored?: boolean;
  readonly singleThread?: boolean;
  /** See `FrameRequest`. */
  readonly spare?: Uint8Array[];
  readonly signal?: AbortSignal;
  /** Called when the decoder complains about the data. */
  readonly onDamage?: () => void;
}

const TURN_FILTERS = [[], ['transpose=clock'], ['hflip', 'vflip'], ['transpose=cclock']];
const FRAME_NOTE = /\bn: *\d+ +pts: *(\S+) +pts_time/;
const DAMAGE = /error while decoding|concealing|corrupt|invalid NAL|error splitting|decoding error/i;

/** A balanced tree of comparisons: ffmpeg limits the depth of an expression, and evaluates it for every frame. */
function selection(ranges: readonly (readonly [number, number])[]): string {
  if (ranges.length === 1) return `between(pts,${ranges[0][0]},${ranges[0][1]})`;
  const half = ranges.length >> 1;
  return `if(lt(pts,${ranges[half][0]}),${selection(ranges.slice(0, half))},${selection(ranges.slice(half))})`;
}

/** zimg refuses a picture with missing tags. Those of HDR10 are by far the likeliest. */
function toneMapFilters({ perceptualQuantizer: tags }: VideoStream): string[] {
  const assumed = `${tags?.matrixUnknown ? ':matrixin=2020_ncl' : ''}${tags?.primariesUnknown ? ':primariesin=2020:primaries=2020' : ''}`;
  return [
    ...[`zscale=transfer=linear:npl=100${assumed}`, 'format=gbrpf32le', 'zscale=primaries=bt709'],
    ...['tonemap=hable:desat=0', 'zscale=transfer=bt709'],
  ];
}

/** Selection comes first, so that only wanted frames are turned, scaled and converted. */
function filters(
  stream: VideoStream,
  pass: Pass | undefined,
  { size, turns, mirrored }: Decoding,
  toneMap: boolean,
): string {
  return [
    `settb=${stream.timeBase.join('/')}`,
    ...(pass
      ? [`trim=end_pts=${pass.ranges[pass.ranges.length - 1][1] + 1}`, `select='${selection(pass.ranges)}'`]
      : []),
    // Raw frames carry no time, so each is announced in the log. A frame that is lost then shifts no other.
    stream.modern ? 'showinfo=checksum=0' : 'showinfo',
    ...(toneMap ? toneMapFilters(stream) : []),
    ...(mirrored ? ['hflip'] : []),
    ...TURN_FILTERS[turns],
    `scale=${size.width}:${size.height}`,
  ].join(',');
}

function decodeArguments(stream: VideoStream, pass: Pass | undefined, decoding: Decoding, toneMap: boolean): string[] {
  const [numerator, denominator] = stream.timeBase;
  const seconds = pass?.seekTick === undefined ? undefined : (pass.seekTick * numerator) / denominator + 1e-6;
  return [
    ...(seconds === undefined ? [] : ['-seek_timestamp', '1', '-noaccurate_seek', '-ss', seconds.toFixed(6)]),
    ...(decoding.singleThread ? ['-threads', '1'] : []),
    // A calibration is of the pixels as coded, which every release of ffmpeg then gives alike.
    ...(stream.crops ? ['-apply_cropping', 'codec'] : []),
    ...inputArguments(stream.path, stream.header),
    ...['-map', '0:V:0', '-vf', filters(stream, pass, decoding, toneMap)],
    ...[stream.modern ? '-fps_mode' : '-vsync', 'passthrough', '-threads', '1', '-flush_packets', '1'],
    ...['-pix_fmt', decoding.channels === 1 ? 'gray' : 'rgb24', '-f', 'rawvideo', 'pipe:1'],
    ...'-map 0:V:0 -c copy -flush_packets 1 -f framecrc pipe:3'.split(' '),
  ];
}

async function* blocksOf(stream: Readable, size: number, spare: Uint8Array[] = []): AsyncGenerator<Uint8Array> {
  let block: Uint8Array | undefined;
  let filled = 0;
  for await (const chunk of stream as AsyncIterable<Buffer<ArrayBuffer>>) {
    for (let used = 0; used < chunk.length; ) {
      block ??= spare.at(-1)?.length === size ? (spare.pop() as Uint8Array) : new Uint8Array(size);
      const copied = chunk.copy(block, filled, used);
      used += copied;
      filled += copied;
      if (filled < size) break;
      yield block;
      block = undefined;
      filled = 0;
    }
    if (chunk.length === chunk.buffer.byteLength) discard(chunk.buffer);
  }
}

/** Tone mapping needs the zimg library, which some builds of ffmpeg lack. */
async function canToneMap(): Promise<boolean> {
  const ffmpeg = new Ffmpeg(['-filters'], () => {});
  const listing = await ffmpeg.output.toArray().finally(() => ffmpeg.stop());
  return / zscale /.test(listing.join(''));
}

/** Decodes the frames of one pass, or all of them. ffmpeg waits while a frame is not taken, and ends with the loop. */
export async function* decodePass(
  stream: VideoStream,
  pass: Pass | undefined,
  decoding: Decoding,
): AsyncGenerator<{ tick: number; image: Image }> {
  const { size, channels, signal } = decoding;
  const announced: number[] = [];
  const onLog = (line: string): void => {
    // Indented lines are the banner, which quotes the file's own metadata.
    if (line.startsWith('  ')) return;
    const note = FRAME_NOTE.exec(line);
    if (note) announced.push(Number(note[1]));
    else if (line.startsWith('[') && DAMAGE.test(line)) decoding.onDamage?.();
  };
  const toneMap = stream.perceptualQuantizer !== undefined && (await canToneMap());
  const ffmpeg = new Ffmpeg(decodeArguments(stream, pass, decoding, toneMap), onLog, signal);
  try {
    for await (const data of blocksOf(ffmpeg.output, size.width * size.height * channels, decoding.spare)) {
      signal?.throwIfAborted();
      // The note is written before the pixels, but it travels through another pipe.
      for (let waits = 0; announced.length === 0; waits++) {
        if (waits === 5000) throw new Error('This ffmpeg does not report the times of its frames. Use another.');
        await delay(1);
      }
      const tick = announced.shift() as number;
      yield { tick, image: { ...size, channels, data } };
      if (pass && tick >= pass.ranges[pass.ranges.length - 1][1]) return;
    }
    await ffmpeg.succeeded();
  } finally {
    await ffmpeg.stop();
  }
}

import { setTimeout as delay } from 'node:timers/promises';
import type { Image } from '../../support/image.js';
import type { ColourRequest } from '../frames/frame-source.js';
import type { Size } from '../image-size.js';
import { Blocks } from './blocks.js';
import { Ffmpeg, inputArguments } from './ffmpeg.js';
import type { Pass } from './passes.js';
import type { VideoStream } from './probe.js';

export interface Decoding {
  /** After turning. */
  readonly size: Size;
  readonly channels: 1 | 3;
  readonly colour?: ColourRequest;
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

/** One of the streams of raw frames that a decoding gives. */
interface Output extends Pick<Decoding, 'size' | 'channels'> {
  readonly pipe: number;
  /** All frames when unset. */
  readonly ranges?: readonly (readonly [number, number])[];
}

/** Selection comes first, so that only wanted frames are turned, scaled and converted. */
function filters(stream: VideoStream, { pipe, ranges, size }: Output, decoding: Decoding, toneMap: boolean): string {
  return [
    `settb=${stream.timeBase.join('/')}`,
    ...(ranges ? [`trim=end_pts=${ranges[ranges.length - 1][1] + 1}`, `select='${selection(ranges)}'`] : []),
    // Raw frames carry no time, so each is announced in the log. A frame that is lost then shifts no other.
    ...(pipe === 1 ? [stream.modern ? 'showinfo=checksum=0' : 'showinfo'] : []),
    ...(toneMap ? toneMapFilters(stream) : []),
    ...(decoding.mirrored ? ['hflip'] : []),
    ...TURN_FILTERS[decoding.turns],
    `scale=${size.width}:${size.height}`,
  ].join(',');
}

function decodeArguments(stream: VideoStream, pass: Pass | undefined, decoding: Decoding, toneMap: boolean): string[] {
  const [numerator, denominator] = stream.timeBase;
  const seconds = pass?.seekTick === undefined ? undefined : (pass.seekTick * numerator) / denominator + 1e-6;
  const outputs: Output[] = [{ ...decoding, pipe: 1, ranges: pass?.ranges }];
  if (decoding.colour && pass?.coloured) {
    const ranges = pass.coloured.map((tick) => [tick, tick] as const);
    outputs.push({ size: decoding.colour.size, channels: 3, pipe: 4, ranges });
  }
  return [
    ...(seconds === undefined ? [] : ['-seek_timestamp', '1', '-noaccurate_seek', '-ss', seconds.toFixed(6)]),
    ...(decoding.singleThread ? ['-threads', '1'] : []),
    // A calibration is of the pixels as coded, which every release of ffmpeg then gives alike.
    ...(stream.crops ? ['-apply_cropping', 'codec'] : []),
    ...inputArguments(stream.path, stream.header),
    ...outputs.flatMap((output) => [
      ...['-map', '0:V:0', '-vf', filters(stream, output, decoding, toneMap)],
      ...[stream.modern ? '-fps_mode' : '-vsync', 'passthrough', '-threads', '1', '-flush_packets', '1'],
      ...['-pix_fmt', output.channels === 1 ? 'gray' : 'rgb24', '-f', 'rawvideo', `pipe:${output.pipe}`],
    ]),
    ...'-map 0:V:0 -c copy -flush_packets 1 -f framecrc pipe:3'.split(' '),
  ];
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
): AsyncGenerator<{ tick: number; image: Image; colour?: Image }> {
  const { size, channels, colour, signal } = decoding;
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
  const frames = new Blocks(ffmpeg.output, size.width * size.height * channels, decoding.spare);
  const colours = colour && new Blocks(ffmpeg.secondOutput, colour.size.width * colour.size.height * 3, colour.spare);
  const coloured = new Set(pass?.coloured);
  try {
    for (let data = await frames.next(); data; data = await frames.next()) {
      signal?.throwIfAborted();
      // The note is written before the pixels, but it travels through another pipe.
      for (let waits = 0; announced.length === 0; waits++) {
        if (waits === 5000) throw new Error('This ffmpeg does not report the times of its frames. Use another.');
        await delay(1);
      }
      const tick = announced.shift() as number;
      const image = { ...size, channels, data };
      const pixels = colours && coloured.has(tick) && (await frames.nextOf(colours));
      yield pixels ? { tick, image, colour: { ...colour.size, channels: 3, data: pixels } } : { tick, image };
      if (pass && tick >= pass.ranges[pass.ranges.length - 1][1]) return;
    }
    await ffmpeg.succeeded();
  } finally {
    await ffmpeg.stop();
  }
}

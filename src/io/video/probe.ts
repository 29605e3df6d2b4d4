import { statSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { createInterface } from 'node:readline';
import { InputError } from '../../support/errors.js';
import { LIMITS } from '../../support/limits.js';
import { checkSize, type Size } from '../image-size.js';
import { Ffmpeg, inputArguments } from './ffmpeg.js';
import { isMirrored } from './mp4-samples.js';

/** What ffmpeg needs to be told in order to decode a video's stream. */
export interface VideoStream {
  readonly path: string;
  readonly stored: Size;
  /** Seconds per tick, as numerator and denominator. */
  readonly timeBase: readonly [number, number];
  /** Whether this ffmpeg is 5.1 or newer. */
  readonly modern: boolean;
  /** Whether it is 7.1 or newer, and so would crop to the container's clean aperture. */
  readonly crops: boolean;
  /** For HDR with the PQ curve, which looks grey until it is tone-mapped: which of its other tags are missing. */
  readonly perceptualQuantizer?: { readonly matrixUnknown: boolean; readonly primariesUnknown: boolean };
  /** A file with an index that leaves out frames: see video-thinning.ts. */
  readonly header?: string;
}

interface Packet {
  readonly tick: number;
  readonly size: number;
}

export interface VideoProbe extends VideoStream {
  /** Clockwise quarter turns that make the picture upright, 0 to 3. */
  readonly turns: number;
  /** Left and right are swapped, before the turns. */
  readonly mirrored: boolean;
  /** The width of a pixel over its height. */
  readonly pixelAspect: number;
  /** For a 360° video, its layout as ffmpeg's `v360` names it. */
  readonly projection?: string;
  /** Each frame's time in ticks, rising. Undefined where packets don't tell, and only decoding can. */
  readonly ticks?: readonly number[];
  /** The ticks of the frames at which decoding can start, rising. */
  readonly syncTicks: readonly number[];
  /** In the order of decoding, hidden ones included. */
  readonly packets: readonly Packet[];
  /** A bare stream, with no container to hold its times. */
  readonly untimed: boolean;
  readonly cutShort: boolean;
  /** Frames before the first, which an edit list hides. */
  readonly hiddenFrames: number;
  /** The 35 mm equivalent focal length, or 0. */
  readonly millimetres: number;
}

interface Packets {
  readonly header: string;
  readonly all: Packet[];
  readonly ticks: number[];
  readonly syncTicks: number[];
}

const KEY_FRAME = 0x1;
/** Set on the frames that an edit list hides, as a phone's trimming does. */
const DISCARDED = 0x4;
/** Containers that store one packet per frame, with the time at which it is shown. */
const INDEXED = /^Input #0, (mov,|matroska,)/m;
const CUT_SHORT = /partial file|ended prematurely|\] Read error|Packet corrupt|Truncating packet/i;

/** ffmpeg's `framecrc` lists "stream, dts, pts, duration, size, checksum" and any flags but those of a key frame. */
async function readPackets(ffmpeg: Ffmpeg, file: string): Promise<Packets> {
  const packets = { header: '', all: [] as Packet[], ticks: [] as number[], syncTicks: [] as number[] };
  for await (const line of createInterface({ input: ffmpeg.output })) {
    if (line.startsWith('#')) {
      packets.header += `${line}\n`;
      continue;
    }
    const [, , tick, , size] = line.split(',', 5).map(Number);
    packets.all.push({ tick, size });
    const flags = Number(/F=(0x[\da-f]+)/i.exec(line)?.[1] ?? KEY_FRAME);
    if (flags & KEY_FRAME) packets.syncTicks.push(tick);
    if (!(flags & DISCARDED) && packets.ticks.push(tick) > LIMITS.frames) {
      throw new InputError(`has more than the limit of ${LIMITS.frames} frames. Split it.`, { file });
    }
  }
  for (const ticks of [packets.ticks, packets.syncTicks]) ticks.sort((a, b) => a - b);
  return packets;
}

/** The lines of ffmpeg's banner that describe the stream that it chose. */
function streamDescription(log: string): string {
  const index = /^ +Stream #0:(\d+) -> #0:0/m.exec(log)?.[1];
  const blocks = log.split(/^(?= +Stream #|Output #|Stream mapping)/m);
  return blocks.find((block) => new RegExp(`^ +Stream #0:${index}\\b.*: Video: `).test(block)) ?? '';
}

function explainFailure(log: string): string {
  if (/moov atom not found/.test(log)) return 'has no index: its recording or its copy was cut short. Copy it again.';
  if (/matches no streams|does not contain any stream/.test(log)) return 'holds no video.';
  if (/Permission denied/.test(log)) return 'permission denied. Check who owns it.';
  return 'is not a video that ffmpeg can read. Give a video, an image or a folder of frames.';
}

function projectionOf(path: string, description: string): string | undefined {
  const stated = /^ +spherical(?: mapping)?: (?:tiled )?(equirectangular|cubemap)/im.exec(description)?.[1];
  if (stated) return stated === 'cubemap' ? 'c3x2' : 'equirect';
  // Insta360's own files have the circles of its two lenses.
  return /\.insv$/i.test(path) ? 'dfisheye' : undefined;
}

async function hasMirroredTrack(path: string): Promise<boolean> {
  const file = await open(path);
  return isMirrored(file).finally(() => file.close());
}

const started = new Map<string, Promise<VideoProbe>>();

/** Starts the next `probeVideo` of what may be a video, and leaves every fault for that to tell. */
export function probeAhead(path: string, signal: AbortSignal): void {
  const probe = async (): Promise<VideoProbe> => {
    // Opening a pipe would take its content, or wait for ever.
    if (!statSync(path).isFile()) throw new InputError('not a file.', { file: path });
    return listFrames(path, signal);
  };
  started.set(path, probe());
  started.get(path)?.catch(() => {});
}

export function probeVideo(path: string): Promise<VideoProbe> {
  const probe = started.get(path) ?? listFrames(path);
  started.delete(path);
  return probe;
}

/** Lists a video's frames by copying its packets to a checksum: no decoding, and no need of ffprobe. */
async function listFrames(path: string, signal?: AbortSignal): Promise<VideoProbe> {
  let log = '';
  let cutShort = false;
  const args = [...inputArguments(path), ...'-map 0:V:0 -c copy -copytb 1 -f framecrc pipe:1'.split(' ')];
  const ffmpeg = new Ffmpeg(
    args,
    (line) => {
      if (log.length < 1e6) log += `${line}\n`;
      cutShort ||= CUT_SHORT.test(line);
    },
    signal,
  );
  const { header, all, ticks, syncTicks } = await readPackets(ffmpeg, path)
    .then(async (packets) => {
      await ffmpeg.succeeded();
      return packets;
    })
    .finally(() => ffmpeg.stop());
  const numbers = (pattern: RegExp, text: string): number[] => pattern.exec(text)?.slice(1).map(Number) ?? [];
  const [width, height] = numbers(/^#dimensions 0: (\d+)x(\d+)/m, header);
  // ffmpeg will draw any text file as a film of a terminal.
  if (!width || ticks.length === 0 || /^#codec_id 0: (ansi|bintext|xbin|idf)$/m.test(header)) {
    throw new InputError(explainFailure(log), { file: path });
  }
  checkSize({ width, height }, { file: path });
  const [numerator, denominator] = numbers(/^#tb 0: (\d+)\/(\d+)/m, header);
  const [major = 99, minor = 0] = numbers(/^#software: Lavf(\d+)\.(\d+)/m, header);
  const description = streamDescription(log);
  const [anticlockwise = 0] = numbers(/rotation of (-?[\d.]+) degrees/, description);
  const [summary] = description.split('\n');
  const [, matrix, primaries] = /(?:([\w-]+)\/([\w-]+)\/)smpte2084\b/.exec(summary) ?? [];
  const isUnknown = (tag: string): boolean => /unknown|reserved/.test(tag);
  // Where the container's ratio differs from the codec's, it comes last and counts.
  const [across, down] = numbers(/^.*SAR (\d+):(\d+)/, summary);
  const mirrored = /^Input #0, mov,/m.test(log) && (await hasMirroredTrack(path));
  const distinct = ticks.every((tick, index) => Number.isSafeInteger(tick) && tick !== ticks[index - 1]);
  const indexed = distinct && INDEXED.test(log);
  return {
    path,
    stored: { width, height },
    timeBase: [numerator, denominator],
    modern: major > 59 || (major === 59 && minor >= 27),
    crops: major > 61 || (major === 61 && minor >= 7),
    perceptualQuantizer:
      matrix === undefined ? undefined : { matrixUnknown: isUnknown(matrix), primariesUnknown: isUnknown(primaries) },
    // The angle is that of the matrix's first row, which a mirror reverses.
    turns: (Math.round(-anticlockwise / 90) + (mirrored ? 2 : 0)) & 3,
    mirrored,
    pixelAspect: across / down > 0.25 && across / down < 4 ? across / down : 1,
    projection: projectionOf(path, description),
    ticks: indexed || (distinct && /^#codec_id 0: (mjpeg|rawvideo)$/m.test(header)) ? ticks : undefined,
    syncTicks: indexed ? syncTicks : [],
    packets: indexed ? all : [],
    untimed: /^Input #0, (h264|hevc|mjpeg|m4v|\w+_pipe),/m.test(log),
    cutShort,
    hiddenFrames: all.filter(({ tick }) => tick < ticks[0]).length,
    millimetres: numbers(/focal_?length(?:\.35mm_equivalent|_?in_?35mm|_?35mm)[\w-]* *: *([\d.]+)/i, log)[0] ?? 0,
  };
}

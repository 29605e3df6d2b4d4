import { InputError } from '../../support/errors.js';
import { LIMITS } from '../../support/limits.js';
import type { Frame } from '../frames/frame-source.js';
import type { Size } from '../image-size.js';
import { type Decoding, decodePass } from './decode.js';
import { planPasses } from './passes.js';
import { probeVideo, type VideoProbe } from './probe.js';
import { thinVideo } from './thinning.js';

/** What ffmpeg and OpenCV each offer of an open video. */
export interface VideoDecoder
  extends Partial<Pick<VideoProbe, 'mirrored' | 'pixelAspect' | 'projection' | 'hiddenFrames'>> {
  readonly stored: Size;
  /** Clockwise quarter turns that make the picture upright, 0 to 3. */
  readonly turns: number;
  /** Seconds from the first frame. */
  readonly times: readonly number[];
  /** The file holds no times, so those above are the decoder's invention. */
  readonly untimed?: boolean;
  readonly cutShort: boolean;
  /** The 35 mm equivalent focal length, or 0. */
  readonly millimetres: number;
  /** `wanted` rises. Frames that can't be decoded are left out. */
  decode(wanted: readonly number[], decoding: Decoding): AsyncIterable<Omit<Frame, 'time'>>;
}

/** AVI and MPEG streams may hold fields, undecodable leading frames or no times, so there the decoder has the say. */
async function ticksByDecoding(probe: VideoProbe): Promise<number[]> {
  const ticks: number[] = [];
  const stream = { ...probe, perceptualQuantizer: undefined };
  const refuse = (cause: string): InputError => new InputError(cause, { file: probe.path });
  for await (const { tick } of decodePass(stream, undefined, {
    size: { width: 8, height: 8 },
    channels: 1,
    turns: 0,
  })) {
    if (!Number.isSafeInteger(tick) || tick < ticks[ticks.length - 1]) {
      throw refuse(`frame ${ticks.length} has no time after the last. Re-encode it: ffmpeg -i VIDEO fixed.mp4`);
    }
    if (tick !== ticks.at(-1) && ticks.push(tick) > LIMITS.frames) {
      throw refuse(`has more than the limit of ${LIMITS.frames} frames. Split it.`);
    }
  }
  if (ticks.length === 0) throw refuse('ffmpeg can decode none of its frames. Is it damaged, or ffmpeg too old?');
  return ticks;
}

export async function openWithFfmpeg(path: string): Promise<VideoDecoder> {
  const probe = await probeVideo(path);
  const ticks = probe.ticks ?? (await ticksByDecoding(probe));
  const [numerator, denominator] = probe.timeBase;
  const times = ticks.map((tick) => ((tick - ticks[0]) * numerator) / denominator);

  async function* decode(wanted: readonly number[], decoding: Decoding): AsyncGenerator<Omit<Frame, 'time'>> {
    const coloured = new Set(decoding.colour?.indices);
    let next = 0;
    async function* decodeRest(header?: string): AsyncGenerator<Omit<Frame, 'time'>> {
      const pixels = probe.stored.width * probe.stored.height;
      for (const pass of planPasses(wanted.slice(next), ticks, probe.syncTicks, pixels, coloured)) {
        for await (const { tick, ...pictures } of decodePass({ ...probe, header }, pass, decoding)) {
          // A frame that is missing may be so for the thinning's sake, and gets another chance without.
          if (header && tick !== ticks[wanted[next]]) return;
          while (ticks[wanted[next]] < tick) next++;
          if (ticks[wanted[next]] === tick) yield { index: wanted[next++], ...pictures };
        }
      }
    }
    const isSparse = wanted.length < ticks.length && probe.packets.length > 0;
    const thinning = isSparse ? await thinVideo(probe, new Set(wanted.map((index) => ticks[index]))) : undefined;
    try {
      if (thinning) yield* decodeRest(thinning.header);
    } finally {
      await thinning?.remove();
    }
    yield* decodeRest();
  }

  return { ...probe, times, decode };
}

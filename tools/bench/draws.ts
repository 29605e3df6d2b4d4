// Videos by name, made on demand: a source, and kinds of fault with drawn parameters.
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Detector } from '../../src/detection/detector.js';
import { openFrames } from '../../src/io/frames/frames.js';
import { formatTum } from '../../src/io/trajectory/trajectory.js';
import { Random } from '../../src/support/random.js';
import { sharedFile } from '../shared-data.js';
import { filmHandheld } from './handheld.js';
import { type Clip, KINDS, type Refilming } from './refilm.js';
import { CASES, type Video } from './videos.js';

const NAME = /^(?<source>[\w-]+)(?:\.(?<kinds>[\w+-]+)(?:\.(?<draw>\d+)(?:x(?<degree>[\d.]+))?)?)?(?:@(?<start>\d+))?$/;
const USUAL_QUALITY = 20;

/** The rendered rooms hold nothing that a model would name. */
const BLIND: Detector = {
  info: { name: 'none', sha256: 'none' },
  labels: [],
  detect: async () => [],
  close: async () => {},
};

async function sourceOf(name: string, scratch: string): Promise<Video> {
  if (name in CASES) return CASES[name](scratch);
  const seed = /^room(\d+)$/.exec(name)?.[1];
  if (!seed) throw new Error(`No video is named ${name}. There are room0, room1, …, ${Object.keys(CASES).join(', ')}.`);
  const [input, groundTruth] = ['mp4', 'txt'].map((ending) => join(scratch, `${name}.${ending}`));
  if (!existsSync(groundTruth)) await writeFile(groundTruth, formatTum(await filmHandheld(input, Number(seed))));
  return { input, groundTruth, detector: BLIND };
}

function refilmingOf(kind: string, clip: Clip, draw: number, degree: number): Refilming {
  const quality = /^crf(\d+)$/.exec(kind)?.[1];
  if (quality) return { filter: 'null', quality: Number(quality) };
  if (!(kind in KINDS)) throw new Error(`No kind is named ${kind}. There are crf23, ${Object.keys(KINDS).join(', ')}.`);
  return KINDS[kind](clip, new Random(draw, Object.keys(KINDS).indexOf(kind)), degree);
}

/** The rows of the source's file of times, if it has one, for the frames that are `kept`. */
async function writeTimes({ timestamps }: Video, kept: readonly number[], stem: string): Promise<void> {
  if (!timestamps) return;
  const rows = (await readFile(timestamps, 'utf8')).split('\n').filter((row) => /^\d/.test(row));
  // Frames that a filter adds at the end go on at the same rate.
  const rowOf = (frame: number, rank: number): string =>
    frame === kept[rank - 1]
      ? `${Number.parseFloat(rows[frame]) + (rank - kept.indexOf(frame)) / 30} added`
      : rows[frame];
  await writeFile(`${stem}.txt`, kept.map((frame, rank) => `${rowOf(frame, rank)}\n`).join(''));
}

/** As `refilm`, by the fixed recipe of the shared cases, whose frames keep their times. */
async function refilmAsCase(source: Video, kind: string, stem: string): Promise<void> {
  const partial = `${stem}.part.mp4`;
  execFileSync('bash', [sharedFile('cases/make-video'), kind, source.input, partial]);
  const [before, after] = await Promise.all([source.input, partial].map((file) => openFrames(file)));
  const kept = Array.from(after.times, (time) => before.times.findLastIndex((other) => other < time + 0.01));
  await writeTimes(source, kept, stem);
  await rename(partial, `${stem}.mp4`);
}

/** Writes `stem`.mp4, and `stem`.txt where the source has its times in a file. */
async function refilm(source: Video, kinds: string[], draw: number, degree: number, stem: string): Promise<void> {
  const { width, height, times } = await openFrames(source.input);
  const rate = Math.round(1 / (times[1] - times[0]));
  let kept = Array.from(times, (_, frame) => frame);
  const steps = kinds.map((kind) => {
    const step = refilmingOf(kind, { width, height, rate, frames: kept.length }, draw, degree);
    kept = kept.filter((_, frame) => step.keeps?.(frame) ?? true);
    return step;
  });
  await writeTimes(source, kept, stem);
  const quality = Math.max(...steps.map((step) => step.quality ?? USUAL_QUALITY));
  const graph = steps.map(({ filter }) => filter).join();
  const encoding = `-fps_mode vfr -c:v libx264 -preset superfast -threads 1 -crf ${quality} -pix_fmt yuv420p`;
  const partial = `${stem}.part.mp4`;
  execFileSync('ffmpeg', [
    '-v',
    'error',
    '-y',
    '-i',
    source.input,
    '-filter_complex',
    graph,
    ...encoding.split(' '),
    partial,
  ]);
  await rename(partial, `${stem}.mp4`);
}

/**
 * The inputs of a run, for a name of the form `SOURCE[.KIND[+KIND][.DRAW[xDEGREE]]][@START]`. A source is one of `CASES`
 * or `roomN`. Re-filming drops its camera file, which re-encoding as `crfN` keeps. Files are kept in `scratch`.
 *
 * @example
 * await videoNamed('xyz.overlay+dim.3', scratch); // the third draw of both
 * await videoNamed('scene.case-zoom', scratch); // by the recipe of the shared cases
 * await videoNamed('room2.zoom.1x2.5', scratch); // two and a half times as strong
 * await videoNamed('rpy-no-camera.crf28@5', scratch); // from the fifth second on
 */
export async function videoNamed(name: string, scratch: string): Promise<Video> {
  const parts = NAME.exec(name)?.groups;
  if (!parts) throw new Error(`${name} is not of the form SOURCE[.KIND[+KIND][.DRAW[xDEGREE]]][@START].`);
  const { kinds, draw = '0', degree = '1', start } = parts;
  const source = { ...(await sourceOf(parts.source, scratch)), start: start ? Number(start) : undefined };
  if (!kinds) return source;
  const stem = join(scratch, name.replace(/-no-camera|@\d+$/g, ''));
  const fixed = /^case-(.+)/.exec(kinds)?.[1];
  if (!existsSync(`${stem}.mp4`)) {
    await (fixed
      ? refilmAsCase(source, fixed, stem)
      : refilm(source, kinds.split('+'), Number(draw), Number(degree), stem));
  }
  return {
    ...source,
    input: `${stem}.mp4`,
    timestamps: source.timestamps && `${stem}.txt`,
    camera: /^crf\d+$/.test(kinds) ? source.camera : undefined,
  };
}

// About half the frames of a usual video are B-frames that no other frame depends on. ffmpeg can skip all of those or
// none, so to skip just the unwanted ones it gets the file behind an index in which they are empty.
import { readSync } from 'node:fs';
import { mkdtemp, open, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { readSampleTable, type SampleTable } from './mp4-samples.js';
import type { VideoProbe } from './probe.js';

/** Whether a NAL unit, given by its first two bytes, can be left out with no effect on other frames. */
type UnitTest = (first: number, second: number) => boolean;

/** Saving a smaller share of the bytes is not worth an index. */
const LEAST_SAVING = 0.02;

/** A slice that is no reference, extra information, or a delimiter. */
const H264: UnitTest = (first) => [1, 6, 9].includes(first);

/** The same, where only the top temporal layer is sure to be no reference for another. */
const hevc =
  (layers: number): UnitTest =>
  (first, second) =>
    [35, 39, 40].includes(first >> 1) || ([0, 2, 4, 6, 8].includes(first >> 1) && second === layers);

/** Undefined unless units are known, and each follows its length in four bytes. */
function unitTestOf({ codec, configuration }: SampleTable): UnitTest | undefined {
  const [avc, hvc] = [configuration.get('avcC')?.[4] ?? 0, configuration.get('hvcC')?.[21] ?? 0];
  if (/^avc[13]$/.test(codec) && (avc & 3) === 3) return H264;
  return /^(hvc1|hev1)$/.test(codec) && (hvc & 3) === 3 ? hevc((hvc >> 3) & 7) : undefined;
}

function isDisposable(descriptor: number, offset: number, size: number, test: UnitTest): boolean {
  const head = Buffer.alloc(6);
  let at = offset;
  while (at < offset + size) {
    if (readSync(descriptor, head, 0, head.length, at) < head.length || !test(head[4], head[5])) return false;
    at += 4 + head.readUInt32BE(0);
  }
  return at === offset + size;
}

async function thinnedHeader({ path, packets }: VideoProbe, wanted: ReadonlySet<number>): Promise<Buffer | undefined> {
  const file = await open(path);
  try {
    const table = await readSampleTable(file);
    const test = table && unitTestOf(table);
    // Only if ffmpeg found the very same packets do their times belong to these samples.
    if (!test || table.sizes.length !== packets.length) return undefined;
    if (packets.some(({ size }, sample) => size !== table.sizes[sample])) return undefined;
    const dropped = new Set<number>();
    let [saved, total] = [0, 0];
    packets.forEach(({ tick, size }, sample) => {
      total += size;
      if (wanted.has(tick) || !isDisposable(file.fd, table.offsets[sample], size, test)) return;
      dropped.add(sample);
      saved += size;
    });
    return saved > LEAST_SAVING * total ? table.headerWithout(dropped) : undefined;
  } finally {
    await file.close();
  }
}

export interface Thinning {
  /** A file to read before the video. */
  readonly header: string;
  remove(): Promise<void>;
}

/** Undefined where nothing can be saved, or it can't be done. `wanted` holds ticks. */
export async function thinVideo(probe: VideoProbe, wanted: ReadonlySet<number>): Promise<Thinning | undefined> {
  // ffmpeg's list of files has no way to escape its separator.
  if (probe.cutShort || `${tmpdir()}${resolve(probe.path)}`.includes('|')) return undefined;
  const content = await thinnedHeader(probe, wanted);
  const folder = content && (await mkdtemp(join(tmpdir(), 'gapslam-')).catch(() => undefined));
  if (!content || !folder) return undefined;
  const header = join(folder, 'index.mp4');
  const remove = (): Promise<void> => rm(folder, { recursive: true, force: true });
  return writeFile(header, content).then(
    () => ({ header, remove }),
    () => remove().then(() => undefined),
  );
}

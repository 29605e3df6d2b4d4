import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { afterEach, beforeAll, expect, test, vi } from 'vitest';
import { openFrames } from '../../src/io/frames/frames.js';
import { decodePass } from '../../src/io/video/decode.js';
import { readSampleTable } from '../../src/io/video/mp4-samples.js';
import { planPasses } from '../../src/io/video/passes.js';
import { probeVideo } from '../../src/io/video/probe.js';
import { thinVideo } from '../../src/io/video/thinning.js';
import { Random } from '../../src/support/random.js';
import { collectWarnings, ffmpeg, range, scratchFiles } from '../support/input-files.js';
import { describeWithEachFfmpeg } from '../support/programs.js';

vi.mock('../../src/io/video/thinning.js', { spy: true });

const { file, folder } = scratchFiles();
const root = folder();
const video = (name: string) => join(root, name);
const H264 = '-c:v libx264 -g 24 -bf 3 -b_strategy 0';
const ENCODINGS = {
  'index last.mp4': H264,
  'with sound.mov': `-f lavfi -i sine -map 1 -map 0 -shortest ${H264} -movflags +faststart`,
  'slices.mp4': `${H264} -x264-params slices=3:aud=1:open-gop=1 -output_ts_offset 5`,
  'hevc.mov': '-c:v libx265 -x265-params log-level=none:keyint=24:b-adapt=0 -tag:v hvc1',
  'layers.mov': '-c:v libx265 -x265-params log-level=none:keyint=24:b-adapt=0:temporal-layers=1 -tag:v hvc1',
};
const UNTHINNABLE = {
  'no b-frames.mp4': '-c:v libx264 -bf 0',
  'fragments.mp4': `${H264} -movflags frag_keyframe+empty_moov`,
  'other.mkv': H264,
  'a|b.mp4': H264,
};
const WANTED = [1, 2, 11, 27, 29, 43];
const DECODING = { size: { width: 160, height: 120 }, channels: 3, turns: 0 };

beforeAll(() => {
  for (const [name, encoding] of Object.entries({ ...ENCODINGS, ...UNTHINNABLE })) {
    ffmpeg([...`-f lavfi -i testsrc2=s=160x120:r=30:d=2 ${encoding} -pix_fmt yuv420p`.split(' '), video(name)]);
  }
  ffmpeg(['-ss', '0.3', '-i', video('index last.mp4'), '-c', 'copy', video('trimmed.mp4')]);
});

afterEach(() => vi.unstubAllEnvs());

async function decode(stream, passes) {
  const frames = new Map();
  for (const pass of passes) {
    for await (const { tick, image } of decodePass(stream, pass, DECODING)) frames.set(tick, Buffer.from(image.data));
  }
  return frames;
}

describeWithEachFfmpeg(() => {
  test.each([...Object.keys(ENCODINGS), 'trimmed.mp4'])(
    '%s loses many frames, and no pixel of the rest',
    async (name) => {
      const probe = await probeVideo(video(name));
      const ticks = WANTED.map((index) => probe.ticks[index]);
      const { header, remove } = await thinVideo(probe, new Set(ticks));
      const [all, thinned] = [await decode(probe, [undefined]), await decode({ ...probe, header }, [undefined])];
      expect(thinned.size).toBeLessThan(0.7 * all.size);
      expect([...thinned].filter(([tick, pixels]) => !pixels.equals(all.get(tick)))).toEqual([]);

      const sought = await decode({ ...probe, header }, planPasses(WANTED, probe.ticks, probe.syncTicks, 1e8));
      expect(ticks.filter((tick) => sought.get(tick)?.equals(all.get(tick)))).toEqual(ticks);
      await remove();
      expect(existsSync(header)).toBe(false);
    },
  );
});

test.each(Object.keys(UNTHINNABLE))('%s is left as it is', async (name) => {
  expect(await thinVideo(await probeVideo(video(name)), new Set())).toBeUndefined();
});

async function indicesRead(name: string) {
  const { warn, warnings } = collectWarnings();
  const seen = [];
  for await (const { index } of (await openFrames(video(name), { warn })).frames({ indices: WANTED })) seen.push(index);
  return [...seen, ...warnings];
}

test('frames that a thinned video fails to give are read without it', async () => {
  const probe = await probeVideo(video('index last.mp4'));
  const tooThin = await thinVideo(probe, new Set([probe.ticks[1]]));
  vi.mocked(thinVideo).mockResolvedValueOnce(tooThin);
  expect(await indicesRead('index last.mp4')).toEqual(WANTED);
  expect(existsSync(tooThin.header)).toBe(false);

  vi.mocked(thinVideo).mockResolvedValueOnce({ header: file('refused.mp4', 'no index'), remove: async () => {} });
  expect(await indicesRead('with sound.mov')).toEqual(WANTED);
});

test('a video is read where no temporary file can be made', async () => {
  vi.stubEnv('TMPDIR', join(root, 'absent'));
  expect(await indicesRead('index last.mp4')).toEqual(WANTED);
});

test('a damaged index gives a table or none, and never an error', async () => {
  const original = readFileSync(video('with sound.mov'));
  const [random, path] = [new Random(0), file('damaged.mov', original)];
  let tables = 0;
  for (const _ of range(300)) {
    const bytes = Buffer.from(original);
    for (const _ of range(6)) bytes[random.integer(original.indexOf('mdat'))] = [0, 255, 1][random.integer(3)];
    writeFileSync(path, bytes);
    const handle = await open(path);
    const table = await readSampleTable(handle).finally(() => handle.close());
    if (table?.headerWithout(new Set([1])).includes('co64')) tables++;
  }
  expect(tables).toBeGreaterThan(30);
  expect(tables).toBeLessThan(300);
});

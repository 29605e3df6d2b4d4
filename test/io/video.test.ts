import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { type FrameSource, openFrames } from '../../src/io/frames/frames.js';
import { refusePanorama } from '../../src/io/frames/panorama.js';
import { partOf } from '../../src/io/frames/part.js';
import { decodePass } from '../../src/io/video/decode.js';
import { findFfmpeg } from '../../src/io/video/ffmpeg.js';
import { planPasses } from '../../src/io/video/passes.js';
import { probeVideo } from '../../src/io/video/probe.js';
import { packageFile } from '../../src/support/package-files.js';
import {
  CARD,
  cardVideo,
  collectWarnings,
  ffmpeg,
  numberOn,
  pixelAt,
  range,
  refusal,
  scratchFiles,
  withRotationFlag,
} from '../support/input-files.js';
import { describeWithEachFfmpeg, describeWithProgram } from '../support/programs.js';

const { file, folder } = scratchFiles();
const root = folder();
const H264 = '-c:v libx264 -g 12 -bf 2 -pix_fmt yuv420p';
const HEVC_10_BIT = '-c:v libx265 -x265-params log-level=none:keyint=12 -pix_fmt yuv420p10le -tag:v hvc1';
// The newest ffmpeg knows only the first, and the packaged one only the second.
const KEEP_TIMES = `${/-fps_mode/.test(String(execFileSync(findFfmpeg(), ['-hide_banner', '-h', 'long']))) ? '-fps_mode' : '-vsync'} passthrough`;
const ENCODINGS = {
  'plain.mp4': `${H264} -movflags +faststart`,
  '-vidéo 100%d: a copy.mp4': H264,
  'hevc.mov': HEVC_10_BIT,
  'plain.mkv': H264,
  'b-frames.avi': H264,
  'broadcast.ts': H264,
  'raw.h264': H264,
  'mjpeg.avi': '-c:v mjpeg -q:v 2',
  'late.mp4': `${H264} -output_ts_offset 5`,
};
const video = (name: string) => join(root, name);

async function numbersOf(source: FrameSource, request = {}) {
  const seen: [number, number][] = [];
  for await (const { index, image } of source.frames(request)) seen.push([index, numberOn(image)]);
  return seen;
}
const pairs = (indices: number[], first = 0) => indices.map((index) => [index, first + index]);

async function firstImage(source: FrameSource, request = {}) {
  for await (const { image } of source.frames(request)) return image;
  throw new Error('no frame');
}

const processesNaming = (path: string) =>
  execFileSync('ps', ['-eww', '-o', 'args'], { encoding: 'utf8' })
    .split('\n')
    .filter((line) => line.includes(`file:${path}`));

beforeAll(() => {
  for (const [name, encoding] of Object.entries(ENCODINGS)) cardVideo(video(name), 60, encoding);
  cardVideo(video('variable.mp4'), 30, `-vf settb=1/600,setpts=N*20+N*N ${KEEP_TIMES} -enc_time_base 1:600 ${H264}`);
  cardVideo(video('hdr.mov'), 3, `${HEVC_10_BIT} -color_trc smpte2084 -color_primaries bt2020 -colorspace bt2020nc`);
  cardVideo(video('untagged-hdr.mov'), 3, `${HEVC_10_BIT} -color_trc smpte2084`);
  cardVideo(video('anamorphic.mp4'), 2, `-vf scale=48:48,setsar=4/3 ${H264}`);
  cardVideo(video('sideways.mp4'), 6, `-vf transpose=cclock ${H264}`);
  cardVideo(video('4k.mp4'), 2, '-s 3840x2160 -sws_flags neighbor -c:v libx264 -preset ultrafast -pix_fmt yuv420p');
  cardVideo(video('intra.mov'), 10, '-c:v png -movflags +faststart');
  ffmpeg(['-ss', '0.5', '-i', video('plain.mp4'), '-c', 'copy', video('trimmed.mov')]);
});

afterEach(() => vi.unstubAllEnvs());

describeWithEachFfmpeg(() => {
  test.each(Object.keys(ENCODINGS))('%s gives its times and the very frames asked for', async (name) => {
    const { warn, warnings } = collectWarnings();
    const source = await openFrames(video(name), { warn });
    expect(source).toMatchObject({ ...CARD, times: range(60).map((index) => expect.closeTo(index / 30, 2)) });
    expect(await numbersOf(source, { indices: [59, 0, 13, 14, 13, 35] })).toEqual(pairs([0, 13, 14, 35, 59]));
    expect(warnings).toEqual([]);
  });

  test.each(['plain.mp4', 'hevc.mov', 'plain.mkv', 'late.mp4', 'trimmed.mov'])(
    'seeking in %s loses no frame',
    async (name) => {
      const probe = await probeVideo(video(name));
      const ticks = probe.ticks ?? [];
      const wanted = [1, 23, 24, 44];
      const passes = planPasses(wanted, ticks, probe.syncTicks, 1e7);
      expect(passes.filter(({ seekTick }) => seekTick !== undefined).length).toBeGreaterThan(0);
      const seen: number[] = [];
      for (const pass of passes) {
        for await (const { image } of decodePass(probe, pass, { size: CARD, channels: 3, turns: 0 }))
          seen.push(numberOn(image));
      }
      expect(seen).toEqual(wanted.map((index) => index + 60 - ticks.length));
    },
  );

  test('frames come in colour, or grey and resized', async () => {
    const source = await openFrames(video('plain.mp4'));
    const near = (values: number[]) => values.map((value) => expect.closeTo(value, -1));
    expect(pixelAt(await firstImage(source), 0.2, 0.7)).toEqual(near([200, 0, 0]));
    const small = { channels: 1, size: { width: 32, height: 24 } };
    expect(await numbersOf(source, small)).toEqual(pairs(range(60)));
    expect(await firstImage(source, small)).toMatchObject({ width: 32, channels: 1, data: { length: 32 * 24 } });
  });

  test.each(['plain.mp4', 'hevc.mov', 'b-frames.avi'])('one decoding of %s gives grey and colour', async (name) => {
    const source = partOf(await openFrames(video(name)), { first: 5, end: 60 });
    // Each is larger than a pipe holds.
    const colour = { indices: [0, 7, 53, 54], size: { width: 512, height: 384 } };
    const both = [];
    for await (const frame of source.frames({ channels: 1, size: { width: 640, height: 480 }, colour }))
      both.push(frame);
    expect(both.map(({ image }) => numberOn(image))).toEqual(range(55, 5));
    expect(both.flatMap((frame) => (frame.colour ? frame.index : []))).toEqual(colour.indices);
    for await (const { index, image } of source.frames(colour))
      expect(Buffer.compare(both[index].colour.data, image.data)).toBe(0);
  });

  test('frames are the same on one thread, and in memory that was handed back', async () => {
    const spare = [];
    const [seen, buffers] = [[], new Set()];
    for await (const { index, image } of (await openFrames(video('plain.mp4'))).frames({ spare, singleThread: true })) {
      seen.push([index, numberOn(image)]);
      buffers.add(image.data);
      spare.push(image.data);
    }
    expect(seen).toEqual(await numbersOf(await openFrames(video('plain.mp4'))));
    expect(buffers.size).toBe(1);
  });

  test('a variable frame rate keeps every frame and its own time', async () => {
    const source = await openFrames(video('variable.mp4'));
    expect(source.times).toEqual(range(30).map((index) => expect.closeTo((20 * index + index ** 2) / 600, 6)));
    expect(await numbersOf(source)).toEqual(pairs(range(30)));
  });

  test("the frames that a trimmed file's edit list hides don't count", async () => {
    const source = await openFrames(video('trimmed.mov'));
    expect(await numbersOf(source)).toEqual(pairs(range(45), 15));
  });

  test.each(['4k.mp4', 'hdr.mov', 'untagged-hdr.mov'])('%s decodes', async (name) => {
    expect(await numbersOf(await openFrames(video(name)), { indices: [1] })).toEqual([[1, 1]]);
  });

  test('a rotation flag is followed', async () => {
    const flagged = (degrees: number) =>
      openFrames(file('phone.mp4', withRotationFlag(readFileSync(video('sideways.mp4')), degrees)));
    const upright = await flagged(90);
    expect(upright).toMatchObject(CARD);
    expect(await numbersOf(upright)).toEqual(pairs(range(6)));
    expect(pixelAt(await firstImage(await flagged(270)), 0.8, 0.3)[0]).toBeGreaterThan(180);
    expect(pixelAt(await firstImage(await flagged(180)), 0.3, 0.2)[0]).toBeGreaterThan(180);
  });

  test('a mirror in the display matrix is followed', async () => {
    const shown = async (name: string, [a, b, c, d]: number[]) => {
      const bytes = readFileSync(video(name));
      for (const [entry, value] of [a, b, 0, c, d].entries())
        bytes.writeInt32BE(value * 0x10000, bytes.indexOf('tkhd') + 44 + 4 * entry);
      return firstImage(await openFrames(file('selfie.mp4', bytes)));
    };
    const isRedAt = (image, across: number, down: number) => pixelAt(image, across, down)[0] > 180;
    // The card is red at the bottom left.
    expect(isRedAt(await shown('plain.mp4', [-1, 0, 0, 1]), 0.8, 0.8)).toBe(true);
    expect(isRedAt(await shown('plain.mp4', [1, 0, 0, -1]), 0.2, 0.2)).toBe(true);
    expect(isRedAt(await shown('plain.mp4', [0, 1, 1, 0]), 0.8, 0.2)).toBe(true);
  });

  test('pixels are made square, unless the calibration is of them as they are stored', async () => {
    expect(await firstImage(await openFrames(video('anamorphic.mp4')))).toMatchObject(CARD);
    const stored = { width: 48, height: 48 };
    expect(await openFrames(video('anamorphic.mp4'), { calibratedSize: stored })).toMatchObject(stored);
  });

  test('a truncated video gives the frames that it has, with a warning', async () => {
    for (const name of ['plain.mp4', 'plain.mkv']) {
      const { warn, warnings } = collectWarnings();
      const source = await openFrames(file(name, readFileSync(video(name)).subarray(0, -700)), { warn });
      expect(source.times.length).toBeLessThan(60);
      expect(await numbersOf(source, { indices: [2, 20] })).toEqual(pairs([2, 20]));
      expect(warnings).toEqual([expect.stringMatching(/truncated/)]);
    }
  });

  test('a frame that is lost shifts no other', async () => {
    const bytes = readFileSync(video('intra.mov'));
    const starts = [...bytes.toString('latin1').matchAll(/\x89PNG/g)].map((match) => match.index);
    const { warn, warnings } = collectWarnings();
    const source = await openFrames(file('corrupt.mov', bytes.fill(0, starts[4], starts[5])), { warn });
    expect(await numbersOf(source, { indices: [3, 4, 5, 9] })).toEqual(pairs([3, 5, 9]));
    expect(warnings).toEqual([expect.stringMatching(/1 of 4 frames can't be decoded/)]);
  });

  test('what is no video is refused', async () => {
    const unindexed = readFileSync(video('late.mp4')).subarray(0, 1500);
    expect(await refusal(openFrames(file('cut.mp4', unindexed)))).toMatch(/cut short/);
    expect(await refusal(openFrames(file('empty.avi', '')))).toMatch(/not a video/);
    expect(await refusal(openFrames(file('poses.txt', '0 1 2 3 0 0 0 1\n'.repeat(500))))).toMatch(/not a video/);
  });

  describeWithProgram('ps', 'its processes', () => {
    test.skipIf(process.platform === 'win32')('no ffmpeg outlives a break, an abort or a kill', async () => {
      const path = file('long.mp4', readFileSync(video('plain.mp4')));
      const source = await openFrames(path);
      // Large enough to fill the pipe, so that ffmpeg is still at work.
      const size = { width: 1280, height: 960 };
      for await (const _ of source.frames({ size })) {
        expect(processesNaming(path)).toHaveLength(1);
        break;
      }
      expect(processesNaming(path)).toEqual([]);

      const controller = new AbortController();
      const aborted = async () => {
        for await (const _ of source.frames({ size, signal: controller.signal })) controller.abort(new Error('enough'));
      };
      await expect(aborted()).rejects.toThrow('enough');
      expect(processesNaming(path)).toEqual([]);

      const script = file(
        'hold.mts',
        `import { openFrames } from ${JSON.stringify(packageFile('src/io/frames/frames.ts'))};
       const source = await openFrames(${JSON.stringify(path)});
       await source.frames({ size: ${JSON.stringify(size)} })[Symbol.asyncIterator]().next();
       console.log('holding');
       setInterval(() => {}, 1000);`,
      );
      const parent = spawn(process.execPath, ['--import', 'tsx', script], { cwd: packageFile('.') });
      try {
        await once(parent.stdout, 'data');
        expect(processesNaming(path)).toHaveLength(1);
      } finally {
        parent.kill('SIGKILL');
      }
      await vi.waitFor(() => expect(processesNaming(path)).toEqual([]), 30_000);
    });
  });
});

test('a flag that contradicts the calibration is ignored with a notice, and any flag on request', async () => {
  const path = file('portrait.mp4', withRotationFlag(readFileSync(video('plain.mp4')), 90));
  const { warn, warnings } = collectWarnings();
  expect(await openFrames(path, { calibratedSize: { width: 480, height: 640 } })).toMatchObject({ width: 48 });
  for (const options of [{ calibratedSize: { width: 640, height: 480 } }, { ignoreRotation: true }]) {
    expect(await numbersOf(await openFrames(path, { ...options, warn }), { indices: [5] })).toEqual([[5, 5]]);
  }
  expect(warnings).toEqual([expect.stringMatching(/as stored/)]);
});

test('--timestamps and --fps replace the times', async () => {
  const list = (times: number[]) => ({ timestamps: file('rgb.txt', times.join('\n')) });
  const times = range(60, 1305031102.5, 0.25);
  expect((await openFrames(video('plain.mp4'), list(times))).times).toEqual(times);
  expect((await openFrames(video('plain.mp4'), { fps: 10 })).times[59]).toBe(5.9);
  expect(await refusal(openFrames(video('plain.mp4'), list(times.slice(1))))).toMatch(/59 times.*60 frames/);
  expect(await refusal(openFrames(video('plain.mp4'), list(times.toReversed())))).toMatch(/time 2 of the list/);
});

test('the fingerprint follows the content, not the name', async () => {
  const bytes = readFileSync(video('plain.mp4'));
  const copy = await openFrames(file('copy.mp4', bytes));
  const original = await (await openFrames(video('plain.mp4'))).fingerprint();
  expect(await copy.fingerprint()).toBe(original);
  writeFileSync(copy.path, bytes.fill(7, bytes.length - 1));
  expect(await copy.fingerprint()).not.toBe(original);
});

test('with no ffmpeg on PATH the packaged one is used', () => {
  vi.stubEnv('PATH', '');
  expect(findFfmpeg()).toMatch(/@ffmpeg-installer/);
});

test('--decoder opencv says how to get its package', async () => {
  expect(await refusal(openFrames(video('plain.mp4'), { decoder: 'opencv' }))).toMatch(
    /npm install @u4\/opencv4nodejs/,
  );
});

test('frames that are wanted in colour count towards the length of a command', () => {
  const passes = planPasses(range(6000), range(6000), range(60, 0, 100), 1e6, new Set(range(1000, 0, 6)));
  expect(passes.map(({ ranges, coloured }) => [...ranges[0], coloured.length])).toEqual([
    [0, 2393, 399],
    [2394, 4787, 399],
    [4788, 5999, 202],
  ]);
});

test('passes skip long unwanted stretches, and keep each command short', () => {
  const ticks = range(6000);
  expect(planPasses([5, 6, 7, 20, 3010], ticks, range(60, 0, 100), 1e6)).toEqual([
    {
      ranges: [
        [5, 7],
        [20, 20],
      ],
    },
    { seekTick: 3000, ranges: [[3010, 3010]] },
  ]);
  expect(planPasses(range(1000, 0, 2), ticks, [], 1e6).map(({ ranges }) => ranges.length)).toEqual([400, 400, 200]);
});

test.skipIf(process.platform === 'win32')('ffmpeg 7.1 is told not to crop to the clean aperture', async () => {
  // It poses as 7.1, and hands on the option only as a note.
  const script = `#!/bin/sh
    if [ "$4" = -apply_cropping ]; then echo "$5" > "$0.note"; shift 5; exec "${findFfmpeg()}" "$@"; fi
    "${findFfmpeg()}" "$@" | sed 's/^#software: Lavf.*/#software: Lavf61.7.100/'`;
  const program = file('ffmpeg', script);
  chmodSync(program, 0o755);
  vi.stubEnv('GAPSLAM_FFMPEG', program);
  const probe = await probeVideo(video('plain.mp4'));
  vi.unstubAllEnvs();
  const { modern } = await probeVideo(video('plain.mp4'));
  vi.stubEnv('GAPSLAM_FFMPEG', program);
  for await (const _ of decodePass({ ...probe, modern }, undefined, { size: CARD, channels: 1, turns: 0 })) break;
  expect(readFileSync(`${program}.note`, 'utf8')).toBe('codec\n');
});

describe('a 360° video', () => {
  test('is known by its metadata, and refused with a command', async () => {
    const bytes = readFileSync(video('late.mp4'));
    const xml =
      '<GSpherical:StitchingSoftware>a<GSpherical:Spherical>true<GSpherical:Stitched>true<GSpherical:ProjectionType>equirectangular';
    const box = Buffer.concat([
      Buffer.from('0000000075756964ffcc8263f8554a938814587a02521fdd', 'hex'),
      Buffer.from(xml),
    ]);
    box.writeUInt32BE(box.length);
    const [moov, trak] = ['moov', 'trak'].map((type) => bytes.lastIndexOf(type) - 4);
    const end = trak + bytes.readUInt32BE(trak);
    for (const at of [moov, trak]) bytes.writeUInt32BE(bytes.readUInt32BE(at) + box.length, at);
    const source = await openFrames(
      file('round.mp4', Buffer.concat([bytes.subarray(0, end), box, bytes.subarray(end)])),
    );
    expect(await refusal(refusePanorama(source, true))).toMatch(
      /360°.*--fov 90: ffmpeg -i VIDEO -vf v360=equirect:flat/,
    );
  });

  test('with no metadata is known by its seam and poles, and a wide film is not mistaken for one', async () => {
    const picture = async (grey: (across: number, down: number) => number) => {
      const data = Uint8Array.from(
        range(256 * 128),
        (at) => 128 + 100 * grey(((at % 256) + 0.5) / 256, ((at >> 8) + 0.5) / 128),
      );
      return openFrames(
        file(
          'a.png',
          await sharp(data, { raw: { width: 256, height: 128, channels: 1 } })
            .png()
            .toBuffer(),
        ),
      );
    };
    const sphere = await picture((u, v) => Math.sin(Math.PI * v) * Math.cos(2 * Math.PI * u + 9 * v));
    expect(await refusal(refusePanorama(sphere, false))).toMatch(/360°/);
    await refusePanorama(sphere, true);
    await refusePanorama(await picture((u, v) => Math.sin(Math.PI * v) * Math.cos(8 * u + 9 * v)), false);
    await refusePanorama(
      await picture((u, v) => (Math.max(Math.abs(u - 0.5), Math.abs(v - 0.5)) > 0.4 ? -1 : u)),
      false,
    );
  });
});

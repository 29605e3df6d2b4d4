import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { type FrameSource, openFrames } from '../../src/io/frames/frames.js';
import {
  CARD,
  card,
  collectWarnings,
  numberOn,
  pixelAt,
  range,
  refusal,
  scratchFiles,
} from '../support/input-files.js';

const { file, folder } = scratchFiles();
const picture = (number: number) => sharp(card(number), { raw: { ...CARD, channels: 3 } });
const CARDS = await Promise.all(range(4).map((number) => picture(number).png().toBuffer()));
const DEPTH = await picture(99).toColourspace('grey16').png().toBuffer();
const cards = (...names: string[]) => Object.fromEntries(names.map((name, at) => [name, CARDS[at]]));

async function imagesOf(source: FrameSource, request = {}) {
  const images = [];
  for await (const { image } of source.frames(request)) images.push(image);
  return images;
}

const TUM = { ...cards('rgb/9.5.png', 'rgb/9.75.png', 'rgb/10.0.png'), 'depth/9.5.png': DEPTH, 'plot.png': DEPTH };
const STAMPS = ['1403636579750000000', '1403636579800000000', '1403636579850000000'];
const EUROC = cards(...STAMPS.map((stamp) => `mav0/cam0/data/${stamp}.png`));
const EUROC_TIMES = [1403636579.75, 1403636579.8, 1403636579.85];
const KITTI = {
  ...cards(...range(3).map((at) => `image_0/00000${at}.png`)),
  'times.txt': '0.0e+00\n1.0e-01\n2.0e-01\n',
};
const THIRTIETHS = range(3, 0, 1 / 30);

test.each([
  [
    'TUM',
    { ...TUM, 'rgb.txt': '# images\n9.5 rgb/9.5.png\n9.75 rgb/9.75.png\n10.0 rgb/10.0.png\n' },
    '',
    [9.5, 9.75, 10],
  ],
  ["TUM's rgb folder alone", TUM, 'rgb', [9.5, 9.75, 10]],
  [
    'EuRoC',
    { ...EUROC, 'mav0/cam0/data.csv': STAMPS.map((stamp) => `${stamp},${stamp}.png\r\n`).join('') },
    '',
    EUROC_TIMES,
  ],
  ["EuRoC's names alone", EUROC, 'mav0', EUROC_TIMES],
  ['KITTI', KITTI, '', [0, 0.1, 0.2]],
  ["KITTI's image folder", KITTI, 'image_0', [0, 0.1, 0.2]],
  [
    'RGB-D Scenes',
    {
      ...cards(...range(3).map((at) => `0000${at}-color.png`)),
      ...Object.fromEntries(range(3).map((at) => [`0000${at}-depth.png`, DEPTH])),
    },
    '',
    THIRTIETHS,
  ],
  ['plain numbers', cards('2.png', '9.png', '10.png'), '', [2 / 30, 9 / 30, 10 / 30]],
  [
    'numbers from 1, among strays',
    {
      ...cards('é 1.PNG', 'é 2.PNG', 'é 3.PNG'),
      '._é 1.PNG': 'x',
      'Thumbs.db': 'x',
      'preview.png': DEPTH,
      'é 2 copy.PNG': DEPTH,
    },
    '',
    THIRTIETHS,
  ],
  [
    'JPEG colour beside PNG depth',
    { ...cards('0.jpg', '1.jpg', '2.jpg'), '0.png': DEPTH, '1.png': DEPTH },
    '',
    THIRTIETHS,
  ],
  [
    'dates in names',
    cards('IMG_20240101_235959.png', 'IMG_20240102_000001.png', 'IMG_20240102_000002.png'),
    '',
    THIRTIETHS,
  ],
])('orders and times %s', async (_, files, inside, times) => {
  const { warn, warnings } = collectWarnings();
  const source = await openFrames(join(folder(files), inside), { warn });
  expect(source).toMatchObject({ ...CARD, times: times.map((time) => expect.closeTo(time, 6)) });
  expect((await imagesOf(source)).map(numberOn)).toEqual([0, 1, 2]);
  expect(warnings).toEqual([]);
});

test('--timestamps goes by name, by position, or by number where frames are missing', async () => {
  const timesOf = async (names: string[], list: string) =>
    (await openFrames(folder(cards(...names)), { timestamps: file('times.txt', list) })).times;
  expect(await timesOf(['b.png', 'c.png'], '0.1 rgb/a.png\n0.2 rgb/b.png\n0.3 rgb/c.png')).toEqual([0.2, 0.3]);
  expect(await timesOf(['1.png', '2.png'], '0.1\n0.2')).toEqual([0.1, 0.2]);
  expect(await timesOf(['0.png', '2.png'], '0.1\n0.2\n0.3')).toEqual([0.1, 0.3]);
  expect(await refusal(timesOf(['0.png', '1.png'], '0.1\n0.2\n0.3'))).toMatch(/3 times, but there are 2 frames/);
});

const twelveBit = () =>
  sharp(
    Uint16Array.from(card(5), (value) => 16 * value),
    { raw: { ...CARD, channels: 3 } },
  ).toColourspace('rgb16');

test.each([
  ['grey', () => picture(5).toColourspace('b-w').png(), false],
  ['grey and alpha', () => picture(5).toColourspace('b-w').ensureAlpha(0.5).png(), false],
  ['alpha', () => picture(5).ensureAlpha(0.5).png(), true],
  ['a palette', () => picture(5).png({ palette: true }), true],
  ['16-bit colour', () => picture(5).toColourspace('rgb16').png(), true],
  ['16-bit grey', () => picture(5).toColourspace('grey16').png(), false],
  ['12 bits in 16', () => twelveBit().png(), true],
  [
    'EXIF rotation',
    async () =>
      sharp(await picture(5).rotate(270).png().toBuffer())
        .withMetadata({ orientation: 6 })
        .jpeg({ quality: 98 }),
    true,
  ],
])('decodes %s', async (_, make, coloured) => {
  const source = await openFrames(file('frame.png', await (await make()).toBuffer()));
  const [image] = await imagesOf(source);
  expect(image).toMatchObject({ ...CARD, channels: 3, data: { length: 64 * 48 * 3 } });
  expect(numberOn(image)).toBe(5);
  expect(pixelAt(image, 0.06, 0.15)[1]).toBeGreaterThan(245);
  if (coloured) expect(pixelAt(image, 0.2, 0.7)).toEqual([200, 0, 0].map((value) => expect.closeTo(value, -1)));
  const [grey] = await imagesOf(source, { channels: 1, size: { width: 32, height: 24 } });
  expect([grey.data.length, numberOn(grey)]).toEqual([32 * 24, 5]);
});

test("a photograph's focal length is a hint", async () => {
  const photo = picture(0)
    .resize(3600, 2400, { kernel: 'nearest' })
    .withExif({ IFD2: { FocalLengthIn35mmFilm: '26' } });
  expect((await openFrames(file('a.jpg', await photo.jpeg().toBuffer()))).focalLengthHint).toBeCloseTo(2600);
});

test("a larger camera's focal length is worked out from its sensor, also after the picture was reduced", async () => {
  const tags = { FocalLength: '20/1', FocalPlaneXResolution: '40/1', FocalPlaneResolutionUnit: '3' };
  const photo = await picture(0).withExif({ IFD2: tags }).jpeg().toBuffer();
  expect((await openFrames(file('a.jpg', photo))).focalLengthHint).toBeCloseTo(80);
  const reduced = await sharp(photo).resize(32).jpeg().toBuffer();
  const exif = photo.subarray(2, 4 + photo.readUInt16BE(4));
  expect(
    (await openFrames(file('a.jpg', Buffer.concat([reduced.subarray(0, 2), exif, reduced.subarray(2)]))))
      .focalLengthHint,
  ).toBeCloseTo(40);
});

test('corrupt frames are skipped with a warning, even the first', async () => {
  const { warn, warnings } = collectWarnings();
  const files = { ...cards('0.png', '1.png', '2.png', '3.png'), '0.png': '', '2.png': CARDS[2].subarray(0, 120) };
  const source = await openFrames(folder(files), { warn });
  expect((await imagesOf(source)).map(numberOn)).toEqual([1, 3]);
  expect(warnings).toEqual([expect.stringMatching(/0.png: .*2 of 4 frames were skipped/)]);
  expect(await refusal(imagesOf(source, { indices: [2] }))).toMatch(/2.png: can't be decoded/);
});

test('a frame of another size is refused, except among unrelated pictures', async () => {
  const path = folder({ ...cards('0.png'), '1.png': await picture(1).resize(32, 32).png().toBuffer() });
  expect(await refusal(imagesOf(await openFrames(path)))).toMatch(/1.png: is 32×32/);
  expect((await imagesOf(await openFrames(path, { mixedSizes: true }))).map(({ width }) => width)).toEqual([64, 32]);
});

test('refuses an empty folder, two cameras, depth alone and a vast image', async () => {
  expect(await refusal(openFrames(folder({ 'notes.txt': '' })))).toMatch(/holds no PNG.*"notes.txt"/);
  const stereo = cards('left_0.png', 'left_1.png', 'right_0.png', 'right_1.png');
  expect(await refusal(openFrames(folder(stereo)))).toMatch(/two series/);
  expect(await refusal(openFrames(folder({ '0-depth.png': DEPTH })))).toMatch(/depth images/);
  const wide = await picture(0).resize(20000, 2, { fit: 'fill' }).png().toBuffer();
  expect(await refusal(openFrames(file('wide.png', wide)))).toMatch(/past the limit/);
});

test('the fingerprint changes with a frame', async () => {
  const source = await openFrames(folder(cards('0.png', '1.png')));
  const before = await source.fingerprint();
  expect(await source.fingerprint()).toBe(before);
  writeFileSync(join(source.path, '1.png'), DEPTH);
  expect(await source.fingerprint()).not.toBe(before);
});

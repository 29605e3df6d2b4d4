import { gunzipSync, gzipSync } from 'node:zlib';
import { beforeAll, expect, test } from 'vitest';
import { packScene, readScene } from '../../src/io/run/scene-file.js';
import { adjustBundle } from '../../src/odometry/estimators/bundle-adjustment.js';
import { decodeScene } from '../../src/scene/decode.js';
import { encodeScene } from '../../src/scene/encode.js';
import { mapPointsOf, paintPoints } from '../../src/scene/point-cloud.js';
import type { Scene } from '../../src/scene/scene.js';
import { InputError } from '../../src/support/errors.js';
import { Random } from '../../src/support/random.js';
import { furnishedRoom, stroll, track } from '../odometry/scenes.js';
import { refusal, scratchFiles } from '../support/input-files.js';

const write = scratchFiles().file;
let scene: Scene;
let packed: Uint8Array;

beforeAll(async () => {
  const room = furnishedRoom();
  [scene] = track((time) => room.render(stroll(time)), 1.2, { options: { features: 120 } }).scenes;
  paintPoints(scene, scene.views[0], room.render(stroll(0)));
  scene.objects = [{ id: 3, label: 'tasse à café', position: [1, 2, 3], note: 'a key of a later release' }];
  scene.views[1].sightings.push({ object: 3, box: [1, 2, 30.5, 40] });
  packed = await packScene(scene);
});

test('saving, loading and saving gives the same bytes, and the same scene', async () => {
  const loaded = await readScene(write('scene.bin.gz', packed));
  expect(Buffer.compare(await packScene(loaded), packed)).toBe(0);
  expect(loaded.objects).toEqual(scene.objects);
  expect(loaded.views[1].sightings).toEqual([{ object: 3, box: [1, 2, 30.5, 40] }]);
  expect(mapPointsOf(loaded, loaded.views)).toEqual(mapPointsOf(scene, scene.views));
  expect([loaded.allViews().length, loaded.views[2].appearance.points.length > 50]).toEqual([19, true]);
});

test('a loaded scene is adjusted to the very same result', () => {
  const [loaded, original] = [decodeScene(Buffer.concat(encodeScene(scene)), 'copy'), scene].map((one) => {
    adjustBundle(one.lens, one.views.slice(1), { iterations: 3, calibrate: true });
    return Buffer.concat(encodeScene(one));
  });
  expect(Buffer.compare(loaded, original)).toBe(0);
});

test('a scene of format version 1 opens whole, and a new video is located in it', async () => {
  const known = await readScene('test/fixtures/scene-version-1.bin.gz');
  expect([known.allViews().length, known.objects[0].label, known.views[1].sightings.length]).toEqual([19, 'cup', 1]);
  const room = furnishedRoom();
  const [again] = track((time) => room.render(stroll(time + 0.3)), 0.6, { known }).scenes;
  expect(again.isAnchored).toBe(true);
});

test('a second visit is saved with its anchors and the visit before', () => {
  const room = furnishedRoom();
  const [second] = track((time) => room.render(stroll(time + 0.3)), 0.6, { known: scene }).scenes;
  second.transform({ rotation: [0, 1, 0, 0], translation: [1, 2, 3], scale: 2 });
  const bytes = Buffer.concat(encodeScene(second));
  const loaded = decodeScene(bytes, 'copy');
  expect([loaded.isAnchored, loaded.earlierFromScene.scale]).toEqual([true, 0.5]);
  expect(loaded.earlier.objects).toEqual(scene.objects);
  expect(Buffer.compare(Buffer.concat(encodeScene(loaded)), bytes)).toBe(0);
});

const edited = (change: (text: string) => string) => () =>
  gzipSync(Buffer.from(change(gunzipSync(packed).toString('latin1')), 'latin1'));

test.each([
  ['cut short', () => packed.subarray(0, packed.length - 9), /is damaged: it does not unpack.*--force/],
  ['with one bit changed', () => packed.with(5000, packed[5000] ^ 1), /is damaged/],
  ['of a later release', edited((text) => text.replace(/scene \d/, 'scene 9')), /format version 9.*Update gapslam/],
  ['of another kind', () => gzipSync('ply'), /is no scene of gapslam/],
  ['with a false count', edited((text) => text.replace('"points":', '"points":9999999')), /ends within its points/],
  ['with a wrong header', edited((text) => text.replace('"trust":"', '"trust":"x')), /wrong at "lens.trust"/],
  ['that unpacks without end', () => gzipSync(Buffer.alloc(2 ** 25)), /does not unpack/],
])('a file %s is refused by name', async (name, content, message) => {
  const file = write(`${name}.gz`, content());
  const text = await refusal(readScene(file));
  expect([text.startsWith(file), text]).toEqual([true, expect.stringMatching(message)]);
});

test('whatever is changed inside, the scene is either refused as input or can be saved again', () => {
  const random = new Random(0);
  const bytes = Buffer.concat(encodeScene(scene));
  const outcomes = new Set<string>();
  for (let trial = 0; trial < 150; trial++) {
    const changed = Uint8Array.from(bytes);
    const at = Math.floor(random.uniform() ** 2 * bytes.length);
    changed.fill(random.integer(256), at, at + 1 + random.integer(12));
    try {
      encodeScene(decodeScene(changed, 'scene'));
      outcomes.add('read');
    } catch (error) {
      outcomes.add(error instanceof InputError ? 'refused' : String(error));
    }
  }
  expect([...outcomes].sort()).toEqual(['read', 'refused']);
});

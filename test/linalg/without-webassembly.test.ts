import { afterEach, expect, it, vi } from 'vitest';
import { simulateOffice } from '../../tools/simulator/office.js';
import { expectClose } from '../support/numeric.js';

afterEach(() => vi.unstubAllGlobals());

/** With modules that have not yet tried WebAssembly. */
async function importFresh(path: string, { refuse }) {
  vi.resetModules();
  const loaded = await import(path);
  if (refuse) vi.stubGlobal('WebAssembly', undefined);
  return loaded;
}

it('maps the same where WebAssembly is refused', async () => {
  const { camera, keyframes } = simulateOffice();
  const results = [];
  for (const refuse of [false, true]) {
    const { ObjectSlam } = await importFresh('../../src/objects/object-slam.js', { refuse });
    const slam = new ObjectSlam(camera);
    for (const keyframe of keyframes.slice(0, 60)) slam.addKeyframe(keyframe);
    const { poses, objects } = slam.finish();
    expect(objects.length).toBeGreaterThan(5);
    results.push([...poses.flatMap(({ translation }) => translation), ...objects.flatMap(({ position }) => position)]);
  }
  expectClose(results[1], results[0], 1e-6);
});

it('grows its memory there too', async () => {
  const { Core } = await importFresh('../../src/linalg/core.js', { refuse: true });
  const core = new Core();
  const [before, at] = [core.doubles.length, core.numbers(1).fill(7).byteOffset / 8];
  expect(core.doubles[at]).toBe(7);
  const numbers = core.numbers(before);
  numbers[before - 1] = 8;
  expect([core.doubles[numbers.byteOffset / 8], core.doubles[numbers.byteOffset / 8 + before - 1]]).toEqual([7, 8]);
});

import { expect, it, vi } from 'vitest';
import { instantiate } from '../../src/linalg/core-instance.js';
import { ObjectSlam } from '../../src/objects/object-slam.js';
import { simulateOffice } from '../../tools/simulator/office.js';

vi.mock('../../src/linalg/core-instance.js', { spy: true });

it('maps the same if the memory grows in every call to the solver', async () => {
  const { camera, keyframes } = simulateOffice();
  const map = () => {
    const slam = new ObjectSlam(camera);
    for (const keyframe of keyframes.slice(0, 40)) slam.addKeyframe(keyframe);
    const online = slam.objects().map(({ id }) => slam.sampleObject(id, { paths: 2, perPath: 2 }));
    const { poses, objects } = slam.finish();
    return { online, poses, objects };
  };
  // This also makes the particles' own instance, whose kernels never allocate.
  const expected = map();

  const plain = await vi.importActual('../../src/linalg/core-instance.js');
  let calls = 0;
  vi.mocked(instantiate).mockImplementation(() => {
    const { exports, memory } = plain.instantiate();
    const growing =
      (call) =>
      (...args) => {
        const result = call(...args);
        // Growing by nothing still empties every view.
        memory.grow(0);
        calls++;
        return result;
      };
    return {
      memory,
      exports: Object.fromEntries(Object.entries(exports).map(([name, call]) => [name, growing(call)])),
    };
  });
  expect(map()).toEqual(expected);
  expect(calls).toBeGreaterThan(1000);
});

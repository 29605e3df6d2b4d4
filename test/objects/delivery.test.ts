import { expect, it, vi } from 'vitest';
import { centroid, distance } from '../../src/geometry/vector.js';
import { encodeMask, InputError, ObjectSlam } from '../../src/objects/object-slam.js';
import { OnlineMapper } from '../../src/objects/online/online-mapper.js';
import { camera, mapAll, orbit } from './scene.js';

vi.mock('../../src/objects/shapes/shape-objects.js', () => ({
  shapeObjects: ({ objects: [moved, _dropped, ...kept], ...rest }) => ({
    ...rest,
    objects: moved
      ? [{ ...moved, position: [5, 5, 5] }, { ...moved, id: 77, gaussian: false, samples: [[1, 2, 3]] }, ...kept]
      : [],
  }),
}));

it('samples the objects as they are delivered, after shaping has moved, added and dropped some', () => {
  const { slam, objects } = mapAll(orbit(20).keyframes);
  const few = { paths: 10, perPath: 20 };
  expect(distance(centroid(slam.sampleObject(0, few)), [5, 5, 5])).toBeLessThan(0.02);
  expect(slam.sampleObject(77, few)).toEqual(new Array(200).fill([1, 2, 3]));
  expect(distance(centroid(slam.sampleObject(objects[2].id, few)), objects[2].position)).toBeLessThan(0.02);
  expect(() => slam.sampleObject(1)).toThrow(InputError);
});

it('does work in proportion to the keyframes while a camera that starts still is watched', () => {
  const [still] = orbit(1).keyframes;
  const keyframes = Array.from({ length: 60 }, (_, time) => ({
    ...still,
    time,
    worldFromCamera: { ...still.worldFromCamera, translation: [1e-5 * time, 0, -2] as const },
  }));
  const add = vi.spyOn(OnlineMapper.prototype, 'add');
  const watched = new ObjectSlam(camera);
  for (const keyframe of keyframes) {
    watched.addKeyframe(keyframe);
    expect(watched.poses()).toHaveLength(keyframe.time + 1);
  }
  expect(add.mock.calls.length).toBeLessThan(7 * keyframes.length);
  expect(watched.finish().objects).toEqual(mapAll(keyframes).objects);
});

it('offers from its own entry what a caller needs to make a mask', () => {
  expect([...encodeMask(2, 2, [0, 0, 1, 2], () => true).counts].slice(0, 2)).toEqual([0, 2]);
});

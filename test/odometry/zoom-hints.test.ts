import { expect, test } from 'vitest';
import { ZoomHints } from '../../src/odometry/mapping/zoom-hints.js';

test.each<[string, number[], number, boolean]>([
  ['weak hints in one direction', [-6, -7, -6, -7], 0.02, true],
  ['one hint with a clear gain', [9], 0.4, true],
  ['one large hint with little gain, as before a flat wall', [33], 0.04, false],
  ['hints to and fro', [9, -9, 9, -9], 0.1, false],
  ['hints within the allowance', new Array(50).fill(2), 0.1, false],
  ['a zoom that ended eight keyframes ago', [20, 20, 20, ...new Array(8).fill(0)], 0.1, false],
])('%s', (_, thousandths, zoomGain, isZooming) => {
  const hints = new ZoomHints();
  for (const zoom of thousandths) hints.add({ zoom: zoom / 1000, zoomGain });
  expect(hints.isZooming).toBe(isZooming);
});

import { expect, it } from 'vitest';
import * as se3 from '../../src/geometry/se3.js';
import * as so3 from '../../src/geometry/so3.js';
import {
  CentreFactor,
  DriftFactor,
  LeashFactor,
  LinearFactor,
  markovPrior,
  SizeFactor,
} from '../../src/objects/refinement/factors.js';
import { euclidean, packSimilarity, R2, R3, SIM3 } from '../../src/smoother/manifolds.js';
import { Random } from '../../src/support/random.js';
import { scoreOffice } from '../../tools/bench/office-score.js';
import { expectJacobian, forAllSeeds, randomPose, randomVector } from '../support/numeric.js';
import { mapAll, orbit } from './scene.js';

it("differentiates the last pass's factors", () => {
  forAllSeeds((random) => {
    const pack = (pose) => packSimilarity({ ...pose, scale: Math.exp(random.normal()) });
    const numbers = (count) => Array.from({ length: count }, () => random.normal());
    const [a, motion] = [randomPose(random), randomPose(random)];
    const b = se3.compose(se3.compose(a, motion), randomPose(random, 0.3));
    const gains = numbers(7);
    const drift = (keys) => Object.assign(new DriftFactor(keys, motion), { gains, pivot: 0.5, travel: 1.3 });
    expectJacobian(drift([0, 1]), [SIM3, pack(a)], [SIM3, pack(b)]);
    expectJacobian(drift([0, 1, 2]), [euclidean(7), numbers(7)], [SIM3, pack(a)], [SIM3, pack(b)]);
    const centre = Object.assign(new CentreFactor([0, 1, 2, 3], [0.3, 0.7], [0.1, -0.2], [0.02, 0.03]), { gain: 4 });
    expectJacobian(centre, [SIM3, pack(a)], [R3, se3.apply(a, [0.3, 0.2, 2])], [R2, numbers(2)], [R2, numbers(2)]);
    expectJacobian(
      new SizeFactor([0, 1, 2], 0.05),
      [SIM3, pack(a)],
      [R3, se3.apply(a, [0.3, 0.2, 2])],
      [euclidean(1), [-2]],
    );
    expectJacobian(new LeashFactor(0, 1, [1, 2, 3], 2), [SIM3, pack(a)], [R3, randomVector(random)]);
    expectJacobian(new LinearFactor([0, 1], [1, -1], 3), [R3, randomVector(random)], [R3, randomVector(random)]);
    expectJacobian(markovPrior(0, 2, { key: 1, correlation: 0.6 }), [R2, numbers(2)], [R2, numbers(2)]);
  }, 15);
});

it.each([0.05, 0.3])('estimates odometry noise of %f° from the run itself', (degrees) => {
  const random = new Random(4);
  const turn = () => ({ ...se3.identity, rotation: so3.exp(randomVector(random, (degrees * Math.PI) / 180)) });
  const { rotation } = mapAll(orbit(160, turn).keyframes).calibration.odometry;
  expect(Math.abs(Math.log(rotation / degrees))).toBeLessThan(Math.log(1.7));
});

it('closes a long loop that is re-entered from the other side', () => {
  const closed = scoreOffice({ seed: 2 });
  const open = scoreOffice({ seed: 2 }, { refinement: { closeLoops: false } });
  expect(closed.output).toBeLessThan(closed.input / 3);
  expect(closed.duplicates).toBeLessThan(open.duplicates / 3);
  expect(closed).toMatchObject({ fused: 0, spurious: 0 });
});

it('closes no loop between rooms of identical chairs', () => {
  expect(scoreOffice({ seed: 3, identicalChairs: true }).loops).toBe(0);
});

it.each([
  ['a wrong match that one object takes for a jump', 12],
  ['a wrong match that looks like a jump of the scale', 112],
  ['a chair at its end that looks like one at its start', 110],
  ['errors that add up from object to object', 137],
])('a path with no loop is not harmed by %s', (_, seed) => {
  const { input, output } = scoreOffice({ seed, identicalChairs: true }, { shapes: { enabled: false } });
  expect(output).toBeLessThan(1.02 * input);
});

import { describe, expect, it } from 'vitest';
import { fitSimilarity } from '../../src/geometry/fit-similarity.js';
import * as se2 from '../../src/geometry/se2.js';
import * as se3 from '../../src/geometry/se3.js';
import * as sim3 from '../../src/geometry/sim3.js';
import * as so3 from '../../src/geometry/so3.js';
import { normalize, scale } from '../../src/geometry/vector.js';
import { logRotation, rotateBy } from '../../src/smoother/rotation.js';
import { expectClose, forAllSeeds, randomPose, randomVector } from '../support/numeric.js';

const ANGLES = { 'near zero': 1e-9, small: 5e-3, general: 1.3, 'near π': Math.PI - 1e-7 };
const turn = (random, angle) => scale(normalize(randomVector(random)), angle);
const rigid = (random, angle) => ({ rotation: so3.exp(turn(random, angle)), translation: randomVector(random) });

const GROUPS = {
  'SO(3)': { group: so3, draw: (random, angle) => so3.exp(turn(random, angle)), dimension: 3 },
  'SE(2)': { group: se2, draw: (random, angle) => [random.normal(), random.normal(), angle], dimension: 2 },
  'SE(3)': { group: se3, draw: rigid, dimension: 3 },
  'Sim(3)': {
    group: sim3,
    draw: (random, angle) => ({ ...rigid(random, angle), scale: Math.exp(random.normal()) }),
    dimension: 3,
  },
};

describe.each(Object.entries(GROUPS))('%s', (_, { group, draw, dimension }) => {
  it.each(Object.entries(ANGLES))('obeys the group laws at an angle that is %s', (_, angle) => {
    forAllSeeds((random) => {
      const [a, b, c] = [draw(random, angle), draw(random, angle), draw(random, 1)];
      const point = randomVector(random).slice(0, dimension);
      const { apply, compose, inverse, identity } = group;
      expectClose(apply(compose(a, b), point), apply(a, apply(b, point)));
      expectClose(apply(compose(compose(a, b), c), point), apply(compose(a, compose(b, c)), point));
      expectClose(apply(compose(a, identity), point), apply(a, point));
      expectClose(apply(compose(inverse(a), a), point), point);
    }, 15);
  });
});

describe.each(Object.entries(ANGLES))('a rotation that is %s', (_, angle) => {
  it('survives the logarithm and the matrix', () => {
    forAllSeeds((random) => {
      const vector = turn(random, angle);
      const rotation = so3.exp(vector);
      expectClose(so3.log(rotation), vector);
      expect(so3.angleBetween(so3.fromMatrix(so3.toMatrix(rotation)), rotation)).toBeLessThan(1e-9);
    });
  });

  it("is the same in the solver's kernels as in quaternions", () => {
    forAllSeeds((random) => {
      const vector = turn(random, angle);
      const base = so3.exp(randomVector(random));
      const matrix = Float64Array.from(so3.toMatrix(base));
      rotateBy(matrix, 0, ...vector, matrix, 0);
      expectClose(matrix, so3.toMatrix(so3.compose(base, so3.exp(vector))));
      const logarithm = new Float64Array(3);
      logRotation(Float64Array.from(so3.toMatrix(so3.exp(vector))), logarithm);
      expectClose(logarithm, vector, 1e-8);
    });
  });
});

it('fits the similarity between two sets of points', () => {
  forAllSeeds((random) => {
    const truth = { ...randomPose(random), scale: Math.exp(2 * random.normal()) };
    const source = Array.from({ length: 4 }, () => randomVector(random));
    const target = source.map((point) => sim3.apply(truth, point));
    expectClose(sim3.apply(fitSimilarity(source, target), [1, 2, 3]), sim3.apply(truth, [1, 2, 3]), 1e-7);
  });
});

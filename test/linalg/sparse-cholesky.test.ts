import { EigenvalueDecomposition, inverse, Matrix } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { largestEigenvalue, solveSymmetric, toRows, whitenerOf } from '../../src/linalg/dense.js';
import { eliminate, frontLength, rowStart } from '../../src/linalg/front.js';
import { Marginals } from '../../src/linalg/marginals.js';
import { SparseCholesky } from '../../src/linalg/sparse-cholesky.js';
import { Random } from '../../src/support/random.js';
import { expectClose, forAllSeeds, randomCovariance } from '../support/numeric.js';

/** A sparse problem, with the same one held densely beside it. */
class Twins {
  sparse = new SparseCholesky();
  marginals = new Marginals(this.sparse.tree);
  terms = [];

  constructor(readonly random: Random) {}

  scalarsOf(blocks) {
    const { starts, dimensions } = this.sparse.tree;
    return blocks.flatMap((block) => Array.from({ length: dimensions[block] }, (_, k) => starts[block] + k));
  }

  addBlock(dimension = [1, 2, 3, 6, 7][this.random.integer(5)]) {
    const block = this.sparse.addBlock(new Array(dimension).fill(0));
    this.addTerm([block], dimension + 4).permanent = true;
    return block;
  }

  addTerm(blocks, rows = 1 + this.random.integer(7)) {
    const entry = { term: this.sparse.addTerm(blocks), rows, system: undefined, permanent: false };
    this.terms.push(entry);
    this.redraw(entry);
    return entry;
  }

  redraw(entry) {
    entry.system = Float64Array.from({ length: entry.rows * (entry.term.size + 1) }, () => this.random.normal());
    this.sparse.setTerm(entry.term, entry.system, entry.rows, 1);
  }

  someBlocks(count) {
    return [...new Set(Array.from({ length: count }, () => this.random.integer(this.sparse.tree.dimensions.length)))];
  }

  dense(damping = 0) {
    const { scalars } = this.sparse.tree;
    const rows = this.terms.flatMap(({ term, rows, system }) =>
      Array.from({ length: rows }, (_, row) => {
        const full = new Array(scalars + 1).fill(0);
        [...this.scalarsOf(term.blocks), scalars].forEach((column, k) => {
          full[column] = system[row * (term.size + 1) + k];
        });
        return full;
      }),
    );
    const jacobian = new Matrix(rows.map((row) => row.slice(0, -1)));
    const normal = jacobian.transpose().mmul(jacobian);
    for (let k = 0; k < scalars; k++) normal.set(k, k, normal.get(k, k) * (1 + damping));
    const covariance = inverse(normal);
    const gradient = jacobian.transpose().mmul(Matrix.columnVector(rows.map((row) => -row[scalars])));
    const marginal = (blocks) => covariance.selection(this.scalarsOf(blocks), this.scalarsOf(blocks)).to1DArray();
    return { marginal, solution: covariance.mmul(gradient).to1DArray() };
  }

  solution() {
    this.sparse.solve();
    return this.sparse.solution.subarray(0, this.sparse.tree.scalars);
  }
}

function randomProblem(random: Random, blocks = 14) {
  const twins = new Twins(random);
  for (let block = 0; block < blocks; block++) twins.addBlock();
  for (let term = 0; term < 1.2 * blocks; term++) twins.addTerm(twins.someBlocks(2 + random.integer(2)));
  return twins;
}

describe('against a dense oracle', () => {
  it('gives the solution and every marginal', () => {
    forAllSeeds((random) => {
      const twins = randomProblem(random);
      twins.sparse.factorize();
      const { marginal, solution } = twins.dense();
      expectClose(twins.solution(), solution);
      const blocks = twins.someBlocks(4);
      const first = twins.scalarsOf(blocks).map((_, k) => Number(k === 0));
      expectClose(twins.marginals.times(blocks, first, blocks), marginal(blocks).slice(0, first.length));
      expectClose(twins.marginals.joint(blocks), marginal(blocks));
      let visited = 0;
      twins.marginals.forEachTerm((term, covariance) => {
        expectClose(covariance.subarray(0, term.size ** 2), marginal(term.blocks));
        visited++;
      });
      expect(visited).toBe(twins.terms.length);
    }, 8);
  });

  it('stays exact through any sequence of added, changed and removed terms', () => {
    forAllSeeds((random) => {
      const twins = randomProblem(random, 5);
      for (let step = 0; step < 12; step++) {
        const entry = twins.terms[random.integer(twins.terms.length)];
        if (entry.permanent || random.uniform() < 0.5) twins.redraw(entry);
        else twins.sparse.removeTerm(twins.terms.splice(twins.terms.indexOf(entry), 1)[0].term);
        if (random.uniform() < 0.6) twins.addBlock();
        const touched = random.uniform() < 0.8 ? twins.addTerm(twins.someBlocks(3)).term.blocks : [];
        if (random.uniform() < 0.2) twins.sparse.factorizeAll();
        else twins.sparse.factorize(touched);
        const { marginal, solution } = twins.dense();
        expectClose(twins.solution(), solution);
        const blocks = twins.someBlocks(2);
        expectClose(twins.marginals.joint(blocks), marginal(blocks));
      }
    }, 15);
  });

  it('damps as Marquardt does', () => {
    const twins = randomProblem(new Random(1));
    twins.sparse.factorizeAll(0.3);
    expectClose(twins.solution(), twins.dense(0.3).solution);
  });

  it('draws joint samples with the right covariance', () => {
    const random = new Random(2);
    const twins = randomProblem(random);
    twins.sparse.factorize();
    const blocks = twins.terms.at(-1).term.blocks;
    const expected = twins.dense().marginal(blocks);
    const size = Math.sqrt(expected.length);
    const draws = Matrix.from1DArray(20_000, size, [...twins.marginals.sample(blocks, 20_000, random)]);
    expectClose(draws.transpose().mmul(draws).div(20_000).to1DArray(), expected, 0.04 * Math.max(...expected));
  });
});

it('redoes only the end of a growing chain', () => {
  const twins = new Twins(new Random(3));
  const landmark = twins.addBlock(3);
  for (let previous = twins.addBlock(6), step = 0; step < 300; step++) {
    const pose = twins.addBlock(6);
    twins.addTerm([previous, pose], 6);
    twins.addTerm([pose, landmark], 2);
    twins.sparse.factorize([previous, pose, landmark]);
    expect(twins.sparse.eliminated).toBeLessThanOrEqual(2);
    previous = pose;
  }
  expect(twins.sparse.tree.widest).toBe(15);
});

it('holds an unconstrained direction still, and solves the rest', () => {
  const sparse = new SparseCholesky();
  sparse.setTerm(sparse.addTerm([sparse.addBlock([0, 0])]), Float64Array.of(1, 1, -4), 1, 1);
  sparse.addBlock([0]);
  sparse.factorize();
  sparse.solve();
  expect(sparse.unconstrained).toBe(2);
  expectClose([sparse.solution[0] + sparse.solution[1], sparse.solution[2]], [4, 0], 1e-6);
});

it.each([1, 2, 3, 4, 5, 6, 7, 8, 11, 13, 20])('eliminates %i pivots as the textbook loop does', (pivots) => {
  for (const size of [pivots, pivots + 1, pivots + 2, pivots + 9, pivots + 30]) {
    const full = toRows(randomCovariance(new Random(size), size + 1), size + 1);
    const packed = Float64Array.from(full.flatMap((row, i) => row.slice(0, i + 1)));
    eliminate(packed, 0, size, pivots, new Float64Array(size).fill(1));
    for (let k = 0; k < pivots; k++) {
      const root = Math.sqrt(full[k][k]);
      for (let i = k; i <= size; i++) full[i][k] /= root;
      for (let i = k + 1; i <= size; i++) for (let j = k + 1; j <= i; j++) full[i][j] -= full[i][k] * full[j][k];
    }
    expect(packed.length).toBe(frontLength(size));
    for (let i = 0; i <= size; i++) expectClose(packed.subarray(rowStart(i), rowStart(i + 1)), full[i].slice(0, i + 1));
  }
});

it('has dense kernels that agree with ml-matrix', () => {
  forAllSeeds((random) => {
    const size = 2 + random.integer(2);
    const covariance = randomCovariance(random, size);
    const matrix = new Matrix(toRows(covariance, size));
    const whitener = new Matrix(toRows(whitenerOf(covariance), size));
    expectClose(whitener.transpose().mmul(whitener).to1DArray(), inverse(matrix).to1DArray());
    expectClose(solveSymmetric(covariance, [1, 0, 0].slice(0, size)), inverse(matrix).getColumn(0));
    expect(largestEigenvalue(covariance)).toBeCloseTo(new EigenvalueDecomposition(matrix).realEigenvalues.at(-1), 7);
  });
  expect(solveSymmetric([1, 2, 2, 1], [1, 1])).toBeUndefined();
});

import { inverse, Matrix } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { Marginals } from '../../src/linalg/marginals.js';
import { SparseCholesky } from '../../src/linalg/sparse-cholesky.js';
import { Random } from '../../src/support/random.js';
import { expectClose, forAllSeeds } from '../support/numeric.js';

/** A sparse problem, with the same one held densely beside it. */
class Twins {
  sparse = new SparseCholesky();
  marginals = new Marginals(this.sparse);
  terms = [];
  starts = [0];

  constructor(readonly random: Random) {}

  scalarsOf(blocks) {
    const { starts, sparse } = this;
    return blocks.flatMap((block) => Array.from({ length: sparse.dimensions[block] }, (_, k) => starts[block] + k));
  }

  addBlock(dimension = [1, 2, 3, 6, 7][this.random.integer(5)]) {
    const block = this.sparse.addBlock(new Array(dimension).fill(1));
    this.starts.push(this.starts[block] + dimension);
    this.addTerm([block], dimension + 4).permanent = true;
    return block;
  }

  addTerm(blocks, rows = 1 + this.random.integer(7)) {
    const entry = { term: this.sparse.addTerm(blocks, rows), blocks, rows, system: undefined, permanent: false };
    this.terms.push(entry);
    this.redraw(entry);
    return entry;
  }

  redraw(entry) {
    const length = entry.rows * (this.sparse.sizeOf(entry.blocks) + 1);
    entry.system = Float64Array.from({ length }, () => this.random.normal());
    // A weight of 4 on half the system is the system.
    this.sparse.core.numbers(length).set(entry.system.map((value) => value / 2));
    this.sparse.setTerm(entry.term, 4);
  }

  someBlocks(count) {
    return [...new Set(Array.from({ length: count }, () => this.random.integer(this.sparse.dimensions.length)))];
  }

  dense(damping = 0) {
    const scalars = this.starts.at(-1);
    const rows = this.terms.flatMap(({ blocks, rows, system }) =>
      Array.from({ length: rows }, (_, row) => {
        const full = new Array(scalars + 1).fill(0);
        [...this.scalarsOf(blocks), scalars].forEach((column, k, { length }) => {
          full[column] = system[row * length + k];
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
    this.sparse.solve(0);
    const { starts, dimensions, solution } = this.sparse;
    return starts.flatMap((start, block) => [...solution.subarray(start, start + dimensions[block])]);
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
        const expected = marginal(twins.terms.find((entry) => entry.term === term).blocks);
        expectClose(covariance.subarray(0, expected.length), expected);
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
        const touched = random.uniform() < 0.8 ? twins.addTerm(twins.someBlocks(3)).blocks : [];
        if (random.uniform() < 0.2) twins.sparse.factorizeAll();
        else twins.sparse.factorize(touched);
        const { marginal, solution } = twins.dense();
        expectClose(twins.solution(), solution);
        const blocks = twins.someBlocks(2);
        expectClose(twins.marginals.joint(blocks), marginal(blocks));
      }
    }, 15);
  });

  it.each([1, 2, 3, 4, 5, 7, 8, 9, 13])('solves fronts of %i pivots, over separators of every length', (pivots) => {
    for (let separator = 1; separator <= 13; separator++) {
      const twins = new Twins(new Random(separator));
      const blocks = [twins.addBlock(pivots), twins.addBlock(separator)];
      twins.addTerm(blocks, 5);
      twins.sparse.factorize([blocks[1]]);
      const { marginal, solution } = twins.dense();
      expectClose(twins.solution(), solution);
      expectClose(twins.marginals.joint(blocks), marginal(blocks));
    }
  });

  it('goes on incrementally after a batch solve, which keeps no Schur complements', () => {
    forAllSeeds((random) => {
      const twins = randomProblem(random, 40);
      twins.sparse.factorizeAll();
      for (let step = 0; step < 3; step++) {
        twins.sparse.factorize(twins.addTerm(twins.someBlocks(2)).blocks);
        expectClose(twins.solution(), twins.dense().solution);
      }
    }, 4);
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
    const blocks = twins.terms.at(-1).blocks;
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
    expect(twins.sparse.factorize([previous, pose, landmark])).toBeLessThanOrEqual(2);
    previous = pose;
  }
});

it('holds an unconstrained direction still, and solves the rest', () => {
  const sparse = new SparseCholesky();
  const term = sparse.addTerm([sparse.addBlock([1, 1])], 1);
  sparse.core.numbers(3).set([1, 1, -4]);
  sparse.setTerm(term, 1);
  sparse.addBlock([1]);
  sparse.factorize();
  sparse.solve(0);
  const { solution, starts } = sparse;
  expectClose([solution[starts[0]] + solution[starts[0] + 1], solution[starts[1]]], [4, 0], 1e-6);
  expect(sparse.beyondLimits([0, 1])).toEqual([0]);
});

it('refuses a block that does not exist', () => {
  expect(() => new SparseCholesky().addTerm([0], 1)).toThrow(/Not all of the variables 0 exist/);
});

describe('its memory', () => {
  it('grows under a problem, which stays solved', () => {
    const sparse = new SparseCholesky();
    const before = sparse.solution.length;
    for (let block = 0; block < 30_000; block++) {
      const term = sparse.addTerm([sparse.addBlock([1])], 1);
      sparse.core.numbers(2).set([1, -block]);
      sparse.setTerm(term, 1);
    }
    sparse.factorizeAll();
    expect(sparse.solve(0).length).toBe(30_000);
    expect(sparse.solution.length).toBeGreaterThan(before);
    expect(sparse.starts.every((start, block) => sparse.solution[start] === block)).toBe(true);
  });

  it('is refused with a clear error where it cannot hold a front', () => {
    const sparse = new SparseCholesky();
    sparse.addBlock(new Array(30_000).fill(1));
    expect(() => sparse.factorize()).toThrow(/ran out of memory/);
  });

  it('gives the same bits when re-used, whatever was left in it', () => {
    const solve = () => {
      const twins = randomProblem(new Random(5), 30);
      twins.sparse.factorizeAll();
      const found = [...twins.solution(), ...twins.marginals.sample([0, 1], 2, new Random(0))];
      twins.marginals.forEachTerm((_, covariance) => found.push(covariance[0]));
      const memory = twins.sparse.solution.buffer;
      new Uint8Array(memory).fill(255);
      twins.sparse.core.release();
      expect(() => twins.sparse.factorize()).toThrow(/released/);
      return { found, memory };
    };
    const [first, second] = [solve(), solve()];
    expect(second.memory).toBe(first.memory);
    expect(second.found).toEqual(first.found);
  });
});

// Covariances and samples of a few blocks. Each touches only the cliques that it needs; none inverts densely.

import { readBlocks, reserveNumbers } from './exchange';
import { List, Numbers, numbersIn } from './memory';
import { dot } from './simd';
import { Block, Clique, listAncestry, listDownwards, roots, scalarCount } from './tree';

const members = new List<Block>();
const cliques = new List<Clique>();
/** The index among all of each scalar at hand. */
const scalars = new List<i32>();
/** Vectors over all scalars, zero between calls. */
const zeros = new List<f64>();
const workspace = new List<f64>();
const drawn = new List<f64>();

function zeroVectors(count: i32): Numbers {
  while (zeros.length < count * scalarCount()) zeros.push(0);
  return numbersIn(zeros, 0);
}

function appendScalars(some: List<Block>): void {
  for (let index = 0; index < some.length; index++) {
    for (let scalar = some[index].start, end = scalar + some[index].dimension; scalar < end; scalar++)
      scalars.push(scalar);
  }
}

function listScalars(some: List<Block>): void {
  scalars.length = 0;
  appendScalars(some);
}

function listScalarsOfFront(clique: Clique): void {
  listScalars(clique.frontals);
  appendScalars(clique.separator);
}

function gather(vector: Numbers, packed: Numbers): Numbers {
  for (let k = 0; k < scalars.length; k++) packed[k] = vector[scalars[k]];
  return packed;
}

function scatter(packed: Numbers, vector: Numbers): void {
  for (let k = 0; k < scalars.length; k++) vector[scalars[k]] = packed[k];
}

/**
 * Replaces J, whose `rows` are `stride` apart in the numbers, by J Σ Jᵀ. Σ is the joint covariance of the first
 * `count` ids. L⁻¹ Jᵀ is zero outside their ways to the root, so only those are walked.
 */
export function project(count: i32, rows: i32, stride: i32): void {
  const numbers = reserveNumbers(0);
  const vectors = zeroVectors(rows);
  const length = scalarCount();
  listScalars(readBlocks(0, count, members));
  for (let row = 0; row < rows; row++) scatter(numbers.from(row * stride), vectors.from(row * length));
  numbers.clear(rows * rows);
  listAncestry(members, cliques, true);
  for (let index = cliques.length - 1; index >= 0; index--) {
    const front = cliques[index].front;
    const packed = numbersIn(workspace, rows * front.size);
    listScalarsOfFront(cliques[index]);
    for (let row = 0; row < rows; row++) {
      const vector = vectors.from(row * length);
      const x = gather(vector, packed.from(row * front.size));
      front.forwardSubstitute(x);
      for (let k = 0; k < front.size; k++) vector[scalars[k]] = k < front.pivots ? 0 : x[k];
      for (let other = 0; other <= row; other++) {
        numbers[row * rows + other] += dot(x, packed.from(other * front.size), 0, front.pivots);
        numbers[other * rows + row] = numbers[row * rows + other];
      }
    }
  }
}

function substitute(clique: Clique, vector: Numbers, forwards: bool): void {
  listScalarsOfFront(clique);
  const x = gather(vector, numbersIn(workspace, clique.front.size));
  if (forwards) clique.front.forwardSubstitute(x);
  else clique.front.backSubstitute(x);
  scatter(x, vector);
}

/**
 * The numbers hold a vector v at the first `count` ids, which is zero elsewhere. Replaces them by Σ v at the
 * `wanted` ids that follow.
 */
export function multiply(count: i32, wanted: i32): void {
  const vector = zeroVectors(1);
  listScalars(readBlocks(0, count, members));
  scatter(reserveNumbers(0), vector);
  listDownwards(roots, cliques);
  for (let index = cliques.length - 1; index >= 0; index--) substitute(cliques[index], vector, true);
  for (let index = 0; index < cliques.length; index++) substitute(cliques[index], vector, false);
  listScalars(readBlocks(count, wanted, members));
  gather(vector, reserveNumbers(0));
  vector.clear(scalarCount());
}

/** Prepares to {@link draw} the first `count` ids, and returns how many normal numbers each draw takes. */
export function startDrawing(count: i32): i32 {
  listAncestry(readBlocks(0, count, members), cliques, true);
  let normals = 0;
  for (let index = 0; index < cliques.length; index++) normals += cliques[index].front.pivots;
  return normals;
}

/** Replaces standard normal numbers by one joint, zero-mean draw. */
export function draw(): void {
  const vector = numbersIn(drawn, scalarCount());
  let normals = reserveNumbers(0);
  for (let index = 0; index < cliques.length; index++) {
    listScalars(cliques[index].frontals);
    scatter(normals, vector);
    normals = normals.from(scalars.length);
    substitute(cliques[index], vector, false);
  }
  listScalars(members);
  gather(vector, reserveNumbers(0));
}

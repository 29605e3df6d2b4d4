// The points of a bundle adjustment, eliminated one by one. src/odometry/estimators/point-system.ts lays out the tables.
import { Numbers } from './memory';
import { FRAMING, LENS, POINT, POSE, PROFILE, RESIDUAL, ROW, reproject, rows } from './reprojection';
import { addProducts, subtractTies } from './simd';

const SIDE = 6;
const BLOCK = SIDE * (SIDE + 1);
/** A block's ties to the point at hand: three rows of six. */
const TIES = 3 * SIDE;
/** A pose, and a change of framing. */
const POSE_ROW = 12 + SIDE;
// A point's row is its saved state, its trust and its number of observations.
const NEARNESS = 6;
const DEVIATION = 7;
const EXPECTED = 8;
/** Negative for a point that stays. */
const PRIOR = 9;
const TRUST = 10;
const COUNT = 11;
const POINT_ROW = 12;
// An observation's row is its measurement, its view and its last robust weight.
const VIEW = 7;
const WEIGHT = 8;
const SEEN_ROW = 9;

/** The point's own equations: the lower triangle by rows, then the right-hand side. */
const own = changetype<Numbers>(memory.data(9 * 8, 16));

/** It lasts as long as the core. */
export function allocate(length: i32): Numbers {
  return Numbers.allocate(length);
}

function poseOf(lens: Numbers, seen: Numbers): Numbers {
  return lens.from(2 * SIDE + POSE_ROW * i32(seen[VIEW]));
}

/** `lens` is followed by the poses. `kernel` is the squared error at which the Cauchy kernel halves a weight. */
export function bundlesCost(lens: Numbers, points: Numbers, count: i32, seen: Numbers, kernel: f64): f64 {
  let cost: f64 = 0;
  for (let point = points; count > 0; count--, point = point.from(POINT_ROW)) {
    // One logarithm serves many observations.
    let product: f64 = 1;
    let sum: f64 = 0;
    for (let left = i32(point[COUNT]); left > 0; left--, seen = seen.from(SEEN_ROW)) {
      product *= 1 + inline.always(reproject(lens, poseOf(lens, seen), point, seen, 0)) / kernel;
      if (left > 1 && product < 1e100) continue;
      sum += Math.log(product);
      product = 1;
    }
    const off = (point[NEARNESS] - point[EXPECTED]) / point[PRIOR];
    cost += point[TRUST] * kernel * sum + off * off;
  }
  return cost;
}

function startPoint(point: Numbers): void {
  own.clear(9);
  if (point[PRIOR] < 0) {
    own[0] = own[2] = own[5] = 1e40;
    return;
  }
  own[5] = 1 / (point[PRIOR] * point[PRIOR]);
  own[8] = own[5] * (point[EXPECTED] - point[NEARNESS]);
}

function addToPoint(weight: f64): void {
  for (let at = POINT; at < 2 * ROW; at += ROW) {
    const x = rows[at];
    const y = rows[at + 1];
    const z = rows[at + 2];
    const residual = weight * rows[at + RESIDUAL - POINT];
    own[0] += weight * x * x;
    own[1] += weight * y * x;
    own[2] += weight * y * y;
    own[3] += weight * z * x;
    own[4] += weight * z * y;
    own[5] += weight * z * z;
    own[6] -= x * residual;
    own[7] -= y * residual;
    own[8] -= z * residual;
  }
}

/** Replaces the matrix by its Cholesky factor L, with the diagonal inverted, and applies L⁻¹ to the right-hand side. */
function factorizePoint(): bool {
  own[0] = 1 / sqrt(own[0]);
  own[1] *= own[0];
  own[3] *= own[0];
  own[2] = 1 / sqrt(own[2] - own[1] * own[1]);
  own[4] = (own[4] - own[3] * own[1]) * own[2];
  own[5] = 1 / sqrt(own[5] - own[3] * own[3] - own[4] * own[4]);
  forward(own.from(6), 1);
  return own[0] + own[2] + own[5] < Infinity;
}

function forward(vector: Numbers, stride: i32): void {
  vector[0] *= own[0];
  vector[stride] = (vector[stride] - own[1] * vector[0]) * own[2];
  vector[2 * stride] = (vector[2 * stride] - own[3] * vector[0] - own[4] * vector[stride]) * own[5];
}

/** One Gauss-Newton step for each point, with the views fixed and the observations' last weights. */
export function stepBundles(lens: Numbers, points: Numbers, count: i32, seen: Numbers): void {
  for (let point = points; count > 0; count--, point = point.from(POINT_ROW)) {
    startPoint(point);
    for (let left = i32(point[COUNT]); left > 0; left--, seen = seen.from(SEEN_ROW)) {
      inline.always(reproject(lens, poseOf(lens, seen), point, seen, 1));
      addToPoint(seen[WEIGHT]);
    }
    if (!factorizePoint()) continue;
    const nearer = own[8] * own[5];
    const down = (own[7] - own[4] * nearer) * own[2];
    const right = (own[6] - own[1] * down - own[3] * nearer) * own[0];
    const sign: f64 = point[5] < 0 ? -1 : 1;
    const lean = point[3] * right + point[4] * down;
    const shrink = 1 - lean / (1 + sign * point[5]);
    const x = point[3] * shrink + right;
    const y = point[4] * shrink + down;
    const z = point[5] - sign * lean;
    const length = sqrt(x * x + y * y + z * z);
    point[3] = x / length;
    point[4] = y / length;
    point[5] = z / length;
    point[NEARNESS] += nearer;
    point[DEVIATION] = own[5];
  }
}

/** `index` has, for each row, where its diagonal entry is in `index`; the entries of its other blocks lie before that. */
function blockAt(blocks: Numbers, index: Numbers, row: i32, column: i32): Numbers {
  return blocks.from(BLOCK * i32(index[i32(index[row]) - row + column]));
}

function addUnknowns(block: Numbers, ties: Numbers, first: i32, weight: f64): void {
  const derivatives = rows.from(first);
  addProducts(block, SIDE, derivatives, derivatives, ROW, weight);
  addProducts(block.from(SIDE * SIDE), 1, rows.from(RESIDUAL), derivatives, ROW, -weight);
  addProducts(ties, 3, rows.from(POINT), derivatives, ROW, weight);
}

function addCoupling(block: Numbers, row: i32, column: i32, weight: f64): void {
  addProducts(block, row === PROFILE ? 2 : SIDE, rows.from(row), rows.from(column), ROW, weight);
}

/** Where the derivatives of a block start in a row: `first` for the first of its kind, else `second`. */
function columnOf(block: i32, first: i32, second: i32): i32 {
  return block === 0 ? first : second;
}

/**
 * Adds the Schur complement to `blocks`. The first `moving` views have `viewBlocks` blocks of unknowns each: the pose,
 * and the framing. The lens's first `lensBlocks` come last. `work` has room for the ties and the rank of each block.
 */
export function eliminateBundles(
  lens: Numbers,
  points: Numbers,
  count: i32,
  seen: Numbers,
  kernel: f64,
  moving: i32,
  viewBlocks: i32,
  lensBlocks: i32,
  index: Numbers,
  blocks: Numbers,
  work: Numbers,
): void {
  const lensRank = moving * viewBlocks;
  const ties = work.from(lensRank + 2);
  for (let point = points; count > 0; count--, point = point.from(POINT_ROW)) {
    let touched = lensBlocks;
    work[0] = lensRank;
    work[1] = lensRank + 1;
    ties.clear(2 * TIES);
    startPoint(point);
    for (let left = i32(point[COUNT]); left > 0; left--, seen = seen.from(SEEN_ROW)) {
      const pose = poseOf(lens, seen);
      // The second test keeps a point that one view saw twice from overrunning the workspace.
      const moves = i32(seen[VIEW]) < moving && touched < lensRank + lensBlocks;
      const detail = moves || lensBlocks > 0 ? 2 : 1;
      const weight = point[TRUST] / (1 + inline.always(reproject(lens, pose, point, seen, detail)) / kernel);
      seen[WEIGHT] = weight;
      addToPoint(weight);
      for (let part = 0; part < lensBlocks; part++) {
        const rank = lensRank + part;
        addUnknowns(blockAt(blocks, index, rank, rank), ties.from(TIES * part), columnOf(part, LENS, PROFILE), weight);
      }
      if (lensBlocks > 1) addCoupling(blockAt(blocks, index, lensRank + 1, lensRank), PROFILE, LENS, weight);
      for (let block = 0; moves && block < viewBlocks; block++) {
        const rank = i32(seen[VIEW]) * viewBlocks + block;
        const column = columnOf(block, POSE, FRAMING);
        work[touched] = rank;
        ties.from(TIES * touched).clear(TIES);
        addUnknowns(blockAt(blocks, index, rank, rank), ties.from(TIES * touched++), column, weight);
        if (block > 0) addCoupling(blockAt(blocks, index, rank, rank - 1), FRAMING, POSE, weight);
        for (let part = 0; part < lensBlocks; part++) {
          addCoupling(blockAt(blocks, index, lensRank + part, rank), columnOf(part, LENS, PROFILE), column, weight);
        }
      }
    }
    if (factorizePoint()) subtractPoint(work, ties, touched, index, blocks);
  }
}

/** Subtracts W V⁻¹ Wᵀ as (W L⁻ᵀ)(W L⁻ᵀ)ᵀ, where V = L Lᵀ is the point's own block. */
function subtractPoint(ranks: Numbers, ties: Numbers, touched: i32, index: Numbers, blocks: Numbers): void {
  for (let slot = 0; slot < touched; slot++) {
    const side = blockAt(blocks, index, i32(ranks[slot]), i32(ranks[slot])).from(SIDE * SIDE);
    for (let k = 0; k < SIDE; k++) {
      const tie = ties.from(TIES * slot + k);
      forward(tie, SIDE);
      side[k] -= tie[0] * own[6] + tie[SIDE] * own[7] + tie[2 * SIDE] * own[8];
    }
  }
  for (let slot = 0; slot < touched; slot++) {
    const row = i32(ranks[slot]);
    for (let other = 0; other < touched; other++) {
      const column = i32(ranks[other]);
      if (column <= row)
        subtractTies(blockAt(blocks, index, row, column), ties.from(TIES * slot), ties.from(TIES * other));
    }
  }
}

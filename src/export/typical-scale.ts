import type { MapObject } from '../objects/results.js';
import { median, sum } from '../support/statistics.js';
import { longestSide } from './boxes.js';
import { TYPICAL_SIZES } from './typical-sizes.js';

export interface TypicalScale {
  readonly metresPerUnit: number;
  /** The standard deviation of the scale's logarithm. */
  readonly relativeSigma: number;
  readonly objectCount: number;
  readonly labels: readonly string[];
}

/** What one object or class says about the logarithm of the scale. */
interface Evidence {
  readonly logScale: number;
  readonly sigma: number;
}

// All as standard deviations of a logarithm.
const SIZE_ERROR = 0.12;
/** What no number of objects averages away: outlines are cut or swollen alike throughout a run. */
const SHARED_ERROR = 0.08;
/** Student's t, so that one doll's chair or one wrong label cannot carry the estimate off. */
const DEGREES_OF_FREEDOM = 4;
const GRID_POINTS = 2000;

/** An object whose label flickered could be any of its labels: their sizes are mixed by their votes. */
function evidenceOf(object: MapObject): Evidence | undefined {
  const { label, labels, flags, covariance } = object;
  const side = longestSide(object);
  if (!side || !TYPICAL_SIZES.has(label)) return undefined;
  const sizes = Object.entries({ [label]: 1, ...labels }).flatMap(([name, share]) => {
    const typical = TYPICAL_SIZES.get(name);
    return typical ? [{ share, logSize: Math.log(typical[0]), spread: typical[1] }] : [];
  });
  const total = sum(sizes.map(({ share }) => share));
  const logSize = sum(sizes.map((size) => size.share * size.logSize)) / total;
  const variance = sum(sizes.map((size) => size.share * (size.spread ** 2 + (size.logSize - logSize) ** 2))) / total;
  // A flagged object was seen in part, or in more than one place. One whose position is vague beside its own size was
  // seen from one side only, at a doubtful depth.
  const vagueness = Math.sqrt(sum(covariance.map((row, index) => row[index]))) / (side.length / 2);
  const measurementError = Math.hypot(side.guessed || flags?.length ? 4 * SIZE_ERROR : SIZE_ERROR, vagueness);
  return { logScale: logSize - Math.log(side.length), sigma: Math.sqrt(variance + measurementError ** 2) };
}

/** Ten chairs in one room are often one chair ten times, so half of a class's variance is never averaged away. */
function pool(members: readonly Evidence[]): Evidence {
  return {
    logScale: median(members.map(({ logScale }) => logScale)),
    sigma: median(members.map(({ sigma }) => sigma)) * Math.sqrt(0.5 + 0.5 / members.length),
  };
}

/** The posterior's mean and deviation, on a grid, under a flat prior on the logarithm. */
function combine(classes: readonly Evidence[]): Evidence {
  const low = Math.min(...classes.map(({ logScale, sigma }) => logScale - 6 * sigma));
  const high = Math.max(...classes.map(({ logScale, sigma }) => logScale + 6 * sigma));
  const grid = Array.from({ length: GRID_POINTS }, (_, index) => low + ((high - low) * index) / (GRID_POINTS - 1));
  const surprise = (value: number, { logScale, sigma }: Evidence): number =>
    ((DEGREES_OF_FREEDOM + 1) / 2) * Math.log1p(((value - logScale) / sigma) ** 2 / DEGREES_OF_FREEDOM);
  const costs = grid.map((value) => sum(classes.map((evidence) => surprise(value, evidence))));
  const least = Math.min(...costs);
  const weights = costs.map((cost) => Math.exp(least - cost));
  const expected = (values: number[]): number => sum(values.map((value, at) => value * weights[at])) / sum(weights);
  const logScale = expected(grid);
  return { logScale, sigma: Math.sqrt(expected(grid.map((value) => (value - logScale) ** 2))) };
}

/** The scale at which the objects are closest to their usual sizes; undefined if none has a size and a known class. */
export function scaleFromTypicalSizes(objects: readonly MapObject[]): TypicalScale | undefined {
  const byLabel = new Map<string, Evidence[]>();
  for (const object of objects) {
    const evidence = evidenceOf(object);
    if (evidence) byLabel.set(object.label, [...(byLabel.get(object.label) ?? []), evidence]);
  }
  if (byLabel.size === 0) return undefined;
  const { logScale, sigma } = combine([...byLabel.values()].map(pool));
  return {
    metresPerUnit: Math.exp(logScale),
    relativeSigma: Math.hypot(sigma, SHARED_ERROR),
    objectCount: [...byLabel.values()].flat().length,
    labels: [...byLabel.keys()].sort(),
  };
}

// The sparse solver and the particle filters' loops, in AssemblyScript. `npm run assemble` compiles them into
// src/linalg/generated/, and src/linalg/core.ts declares what is exported here.
export { allocate, bundlesCost, eliminateBundles, stepBundles } from './bundles';
export { proposeCone, scoreCone } from './cone';
export { reserveIds, reserveNumbers } from './exchange';
export {
  addBlock,
  addBlockTerm,
  addTerm,
  factorize,
  factorizeAll,
  removeTerm,
  setBlockTerm,
  setTerm,
} from './factorization';
export { draw, multiply, project, startDrawing } from './marginals';
export { indexOfLargest, moments, resample, scorePrior } from './particles';
export { fillNormal, randomState } from './random';
export { nextTerm, startTerms } from './selected-inverse';
export { addScaled, dot, multiplyCorner, subtractProducts } from './simd';
export { clearSolution, keepBeyondLimits, solve } from './solution';

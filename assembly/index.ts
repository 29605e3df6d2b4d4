// The sparse solver's core, in AssemblyScript. `npm run assemble` compiles it into src/linalg/core-binary.ts, and
// src/linalg/core.ts declares what it exports.
export { addScaled, dot, multiplyCorner, subtractProducts } from './dense';
export { reserveIds, reserveNumbers } from './exchange';
export { addBlock, addTerm, factorize, factorizeAll, removeTerm, setTerm } from './factorization';
export { draw, multiply, project, startDrawing } from './marginals';
export { nextTerm, startTerms } from './selected-inverse';
export { clearSolution, keepBeyondLimits, solve } from './solution';

// Every speed and memory figure beside its peer, in one run: npm run bench.
import { availableParallelism, cpus } from 'node:os';
import { benchPipeline } from './pipeline.js';
import { benchSolver, formatRows } from './solver.js';

console.log(`${availableParallelism()} cores of ${cpus()[0].model}, Node ${process.versions.node}\n`);
// Whole commands are timed first, while this process is small: a large one takes long to start a child.
const commands = await benchPipeline();
console.log(formatRows([...(await benchSolver()), ...commands]));

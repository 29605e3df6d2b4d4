// Fails when accuracy by objects alone regresses, on saved real detections and trajectories: tsx tools/bench/gate.ts.
import { fixed, markdownTable } from '../../src/evaluation/tables.js';
import { Random } from '../../src/support/random.js';
import { mean } from '../../src/support/statistics.js';
import { scoreOffice } from './office-score.js';
import { cut, estimate, findSequence, harmless, inputError, openFootage } from './sequences.js';
import { spoilt } from './spoil.js';

interface Case {
  readonly sequence: string;
  readonly seeds: readonly number[];
  readonly halfRate?: boolean;
  /** Each seed gets its own random jumps, kinks and changes of scale. */
  readonly spoil?: boolean;
  /** Sim(3) ATE in centimetres: a little over the worst seed measured. Every run must also do no harm. */
  readonly limit?: number;
  /** The fewest and the most objects in the map. A lost association shows as many more. */
  readonly objects: readonly [number, number];
}

const CASES: readonly Case[] = [
  { sequence: 'desk dxslam', seeds: [0, 1], halfRate: true, limit: 1.7, objects: [20, 28] },
  { sequence: 'desk orbslam2-a', seeds: [0], objects: [20, 27] },
  { sequence: 'desk orbslam2-b', seeds: [1], limit: 1, objects: [20, 27] },
  { sequence: 'office orbslam2-a', seeds: [2], objects: [38, 50] },
  { sequence: 'office orbslam2-b', seeds: [3], halfRate: true, objects: [29, 41] },
  { sequence: 'office orbslam2-c', seeds: [4, 5], halfRate: true, limit: 1.9, objects: [28, 40] },
  { sequence: 'office orbslam2-e', seeds: [0], limit: 7.5, objects: [36, 50] },
  { sequence: 'office orbslam2-e', seeds: [2, 5], halfRate: true, limit: 8, objects: [28, 40] },
  { sequence: 'office orbslam2-f', seeds: [6, 7], halfRate: true, limit: 7.5, objects: [29, 41] },
  { sequence: 'office orbslam2-a', seeds: [0, 2, 4], spoil: true, limit: 5, objects: [36, 50] },
];

const rows = [['Case', 'Measured', 'Least', 'Most', '']];
function check(name: string, value: number, least: number, most: number): void {
  const passes = value >= least && value <= most;
  rows.push([name, ...[value, least, most].map((figure) => fixed(figure, 2)), passes ? 'ok' : 'FAILED']);
  if (!passes) process.exitCode = 1;
}

for (const { sequence, seeds, halfRate, spoil, limit = Number.POSITIVE_INFINITY, objects } of CASES) {
  const footage = await openFootage(findSequence(sequence));
  for (const seed of seeds) {
    const recording = await cut(spoil ? spoilt(footage, new Random(seed, 200)) : footage, halfRate);
    const { result, error } = estimate(recording, {}, seed);
    const name = `${sequence}${spoil ? ', spoilt' : ''}${halfRate ? ', half rate' : ''}, seed ${seed}`;
    check(`${name}: ATE (cm)`, error, 0, Math.min(limit, harmless(inputError(recording))));
    check(`${name}: objects`, result.objects.length, ...objects);
  }
}

// Real lists of objects are too short to judge the stated uncertainty by.
const offices = [0, 1].flatMap((seed) =>
  [false, true].map((identicalChairs) => scoreOffice({ seed, identicalChairs })),
);
check('simulated offices: share in the 95% region', mean(offices.map(({ covered }) => covered)), 0.88, 0.995);
check(
  'simulated offices: worst error / harmless error',
  Math.max(...offices.map(({ input, output }) => output / harmless(input))),
  0,
  1,
);

console.log(markdownTable(rows));

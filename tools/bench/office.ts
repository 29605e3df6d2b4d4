// Loop closure and map quality in the simulated office: npm run bench:office [-- --seeds N --first N --only REGEXP --shapes].
import { parseArgs } from 'node:util';
import { fixed, markdownTable } from '../../src/evaluation/tables.js';
import type { SlamOptionsInput } from '../../src/objects/options.js';
import { mean, median, sum } from '../../src/support/statistics.js';
import type { OfficeOptions } from '../simulator/office.js';
import { type OfficeScore, scoreOffice } from './office-score.js';
import { harmless } from './sequences.js';

const FAULTS = [
  { keyframe: 120, metres: 0.8, degrees: 8 },
  { keyframe: 230, scale: 1.5 },
];

const CASES: Record<string, [Partial<OfficeOptions>, SlamOptionsInput]> = {
  'long loop': [{}, {}],
  'long loop, closeLoops off': [{}, { refinement: { closeLoops: false } }],
  'a jump and a change of scale': [{ faults: FAULTS }, {}],
  'a jump and a change of scale, findJumps off': [{ faults: FAULTS }, { association: { findJumps: false } }],
  'identical chairs, no loop': [{ identicalChairs: true }, {}],
  'four objects moved': [{ movedObjects: 4 }, {}],
};

const { values } = parseArgs({
  options: {
    seeds: { type: 'string', default: '20' },
    first: { type: 'string', default: '0' },
    only: { type: 'string', default: '' },
    shapes: { type: 'boolean', default: false },
  },
});
const rows = Object.entries(CASES)
  .filter(([name]) => new RegExp(values.only).test(name))
  .map(([name, [office, options]]) => {
    const scores = Array.from({ length: Number(values.seeds) }, (_, rank) =>
      scoreOffice({ ...office, seed: Number(values.first) + rank }, { ...options, shapes: { enabled: values.shapes } }),
    );
    const each = (field: keyof OfficeScore): number[] => scores.map((score) => score[field]);
    console.error(`${name}: ${scores.map(({ input, output }) => fixed(output / input, 2)).join(' ')}`);
    return [
      name,
      `${fixed(median(each('input')), 0)} → ${fixed(median(each('output')), 1)}; ${fixed(Math.max(...each('output')), 1)}`,
      `${scores.filter(({ input, output }) => output <= input / 3).length} of ${scores.length}`,
      String(scores.filter(({ input, output }) => output > harmless(input)).length),
      ...(['loops', 'found', 'duplicates', 'spurious', 'fused'] as const).map((field) => fixed(mean(each(field)), 1)),
      `${sum(each('movedFlagged'))}; ${sum(each('stillFlagged'))}`,
      `${fixed(100 * mean(each('covered')), 0)}%; ${fixed(100 * median(each('covered')), 0)}%; ${fixed(100 * Math.min(...each('covered')), 0)}%`,
    ];
  });
const heading = [
  'Case',
  'ATE (cm): median; worst',
  'A third or less',
  'Harmed',
  'Loops closed',
  'Found of 100',
  'Duplicates',
  'Spurious',
  'Fused',
  'Flagged: moved; still',
  'In 95% region: mean; median; worst',
];
console.log(markdownTable([heading, ...rows]));

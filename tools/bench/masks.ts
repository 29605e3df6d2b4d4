// Mask accuracy on the COCO sample: npm run bench:masks [-- --least-padding MODEL…]. By default, every model in the research data.
import { readdirSync } from 'node:fs';
import { basename } from 'node:path';
import { parseArgs } from 'node:util';
import { median } from '../../src/support/statistics.js';
import { sharedFile } from '../shared-data.js';
import { scoreMasks } from './masks-score.js';

const options = { 'least-padding': { type: 'boolean' } } as const;
const { values: flags, positionals: given } = parseArgs({ options, allowPositionals: true });
const models = given.length > 0 ? given : readdirSync(sharedFile('models')).map((name) => sharedFile('models', name));
console.log('| Model | Mask AP50 | Median centre error (px) | Median bias in x, y (px) |\n| --- | --- | --- | --- |');
for (const model of models) {
  const { ap50, offsets } = await scoreMasks(model, flags['least-padding']);
  const error = median(offsets.map((offset) => Math.hypot(...offset)));
  const bias = [0, 1].map((axis) => median(offsets.map((offset) => offset[axis])).toFixed(2));
  console.log(`| ${basename(model)} | ${ap50.toFixed(3)} | ${error.toFixed(2)} | ${bias.join(', ')} |`);
}

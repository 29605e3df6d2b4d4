/**
 * Later visits: how well they are placed, and whether the changes that they report are true.
 *
 *   npm run bench:visits [-- --only real,rendered,elsewhere --pairs 20 --development --cache DIR --scratch DIR]
 */
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { reportRealVisits } from './visits-real.js';
import { reportRenderedVisits } from './visits-rendered.js';

/** Pairs from this seed on are held out: judge a change by the development ones, and only report these. */
const HELD_OUT = 2000;

const { values: flags } = parseArgs({
  options: {
    only: { type: 'string', default: 'real,rendered,elsewhere' },
    pairs: { type: 'string', default: '20' },
    development: { type: 'boolean' },
    cache: { type: 'string' },
    scratch: { type: 'string' },
  },
});
const own = await mkdtemp(join(tmpdir(), 'gapslam-visits-'));
const [scratch, wanted] = [flags.scratch ?? own, flags.only.split(',')];
try {
  if (wanted.includes('real')) await reportRealVisits(scratch, flags.cache ?? join(own, 'detections'));
  const seeds = Array.from({ length: Number(flags.pairs) }, (_, index) => index + (flags.development ? 0 : HELD_OUT));
  if (wanted.includes('rendered')) await reportRenderedVisits(seeds, scratch, wanted.includes('elsewhere'));
} finally {
  await rm(own, { recursive: true, force: true });
}

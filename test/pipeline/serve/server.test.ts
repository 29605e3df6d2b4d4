import { once } from 'node:events';
import { type IncomingMessage, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, expect, test, vi } from 'vitest';
import { Paced } from '../../../src/pipeline/serve/paced.js';
import { InputError } from '../../../src/support/errors.js';
import { LIVE_LIMITS } from '../../../src/viewer/limits.js';
import type { Update } from '../../../src/viewer/live/updates.js';
import { camera } from '../../export/known-run.js';
import { scratchFiles } from '../../support/input-files.js';
import { renderKnownReport } from '../../viewer/known-report.js';
import { image, knownFeed } from './known-feed.js';

const { file } = scratchFiles();
let feed: Awaited<ReturnType<typeof knownFeed>>;
afterEach(() => {
  vi.restoreAllMocks();
  // Nothing is owed to a page that has been gone for a minute.
  const now = performance.now();
  vi.spyOn(performance, 'now').mockImplementation(() => now + 60_000 + process.uptime() * 1000);
  return feed?.view.close().finally(() => vi.restoreAllMocks());
});

async function send(path: string, headers: Record<string, string> = {}, method = 'GET') {
  const { hostname, port } = new URL(feed.view.url);
  const [response] = await once(request({ hostname, port, path, method, headers, agent: false }).end(), 'response');
  return response as IncomingMessage;
}

const statusOf = async (...args: Parameters<typeof send>) => (await send(...args)).resume().statusCode;
const ask = async ({ run = '', version = 0 } = {}, more = ''): Promise<Update> =>
  JSON.parse(await text(await send(`/updates?run=${run}&since=${version}${more}`)));
const stepsOf = ({ changes }: Update) => changes.flatMap((change) => ('step' in change ? change.step.keyframe : []));

test('it answers only under its own name, to its own page, with nothing but the page and its updates', async () => {
  feed = await knownFeed();
  await feed.play(1);
  const { host, hostname, port } = new URL(feed.view.url);
  expect(hostname).toBe('127.0.0.1');
  for (const path of ['/', '/updates']) {
    const own = [{}, { host: `localhost:${port}` }, { origin: `http://${host}`, 'sec-fetch-site': 'same-origin' }];
    for (const headers of own) expect(await statusOf(path, headers as Record<string, string>)).toBe(200);
    const foreign = [
      ...[`site.test:${port}`, `localhost.site.test:${port}`, 'localhost:1'].map((name) => ({ host: name })),
      ...['http://site.test', 'null', 'http://127.0.0.1:1'].map((origin) => ({ origin })),
      ...['cross-site', 'same-site'].map((site) => ({ 'sec-fetch-site': site, 'sec-fetch-dest': 'script' })),
    ];
    for (const headers of foreign) expect(await statusOf(path, headers), JSON.stringify(headers)).toBe(403);
    expect(await statusOf(path, {}, 'POST')).toBe(405);
  }
  const link = { 'sec-fetch-site': 'cross-site', 'sec-fetch-dest': 'document' };
  expect([await statusOf('/', link), await statusOf('/updates', link)]).toEqual([200, 403]);
  for (const path of ['/package.json', '/../package.json', '//', '/updates/', '/%']) {
    expect(await statusOf(path)).toBe(404);
  }
});

test('a port that is taken, or none at all, is an input error', async () => {
  feed = await knownFeed();
  await expect(knownFeed({ port: Number(new URL(feed.view.url).port) })).rejects.toThrow(/port \d+ is in use/);
  await expect(knownFeed({ port: 70_000 })).rejects.toThrow(InputError);
});

test('a page that falls behind gets the newest state and no backlog, and one that keeps up gets only the news', async () => {
  feed = await knownFeed();
  await feed.play(1);
  const early = await ask();
  await feed.play(3 * LIVE_LIMITS.steps - 1, false);
  const late = await ask(early);
  expect(stepsOf(late)).toEqual(Array.from({ length: LIVE_LIMITS.steps }, (_, at) => 2 * LIVE_LIMITS.steps + at));
  expect(late.changes.filter((change) => 'frame' in change).length).toBeLessThanOrEqual(1);
  await feed.play(1, false);
  expect(stepsOf(await ask(late))).toEqual([3 * LIVE_LIMITS.steps]);
  expect(stepsOf(await ask({ ...late, run: 'another' }))).toHaveLength(LIVE_LIMITS.steps);
});

test('the map is not read while no page is in view, and pages in waiting are limited', async () => {
  feed = await knownFeed();
  await feed.play(2);
  const hidden = Array.from({ length: 17 }, () => statusOf('/updates?hidden'));
  expect(await Promise.race(hidden)).toBe(503);
  await sleep(150);
  expect(feed.reads).toBe(0);
  await feed.view.close();
  expect((await Promise.all(hidden)).filter((status) => status === 200)).toHaveLength(16);
});

test('a page that waits is given the report at the end', async () => {
  feed = await knownFeed();
  const report = file('report.html', await renderKnownReport());
  const last = ask({}, '&hidden');
  await statusOf('/');
  await feed.view.close(report);
  expect((await last).changes.at(-1)).toMatchObject({ end: { objectCount: 5 } });
});

test('what cannot be shown is reported once, and never thrown at the run', async () => {
  feed = await knownFeed({ points: () => Promise.reject(new Error('no points')) });
  feed.view.showWarning('first');
  await ask();
  feed.view.showFrame({ time: 0, camera, image: { ...image, width: 0 } });
  await feed.play(5);
  await expect.poll(() => feed.warnings).toEqual([expect.stringContaining('could not be given')]);
});

test('a paced job rests a hundred times as long as it took', async () => {
  let now = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => now);
  const starts: number[] = [];
  const job = new Paced(
    100,
    () => starts.push(now),
    () => (now += 30),
  );
  for (; now < 7000; now += 10) await job.runIfDue();
  expect(starts).toEqual([0, 3030, 6060]);
});

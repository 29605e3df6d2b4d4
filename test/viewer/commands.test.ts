import { spawnSync } from 'node:child_process';
import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { packageFile } from '../../src/support/package-files.js';
import { knownRunFiles } from '../export/known-run.js';
import { scratchFiles } from '../support/input-files.js';

const { folder, file } = scratchFiles();
const run = folder(knownRunFiles());

function gapslam(args: string[], env = {}) {
  const command = ['--import', 'tsx', packageFile('src/cli/main.ts'), ...args];
  return spawnSync(process.execPath, command, { encoding: 'utf8', env: { PATH: '', ...env } });
}

test.runIf(process.platform === 'linux')(
  'view hands the report to the browser, or says that there is no screen',
  async () => {
    const url = pathToFileURL(join(run, 'report.html')).href;
    expect(gapslam(['view', run])).toMatchObject({
      status: 0,
      stdout: `${url}\n`,
      stderr: expect.stringContaining('no screen'),
    });
    const browser = file('my-browser', '#!/bin/sh\necho "$@" > "$0.opened"\n');
    chmodSync(browser, 0o755);
    const mailcap = file('run-mailcap', '#!/bin/sh\n');
    chmodSync(mailcap, 0o755);
    const env = { BROWSER: 'my-browser %s:lynx', PATH: `${join(browser, '..')}:${join(mailcap, '..')}` };
    expect(gapslam(['view', run], env)).toMatchObject({ status: 0, stderr: '' });
    await expect.poll(() => readFileSync(`${browser}.opened`, 'utf8'), { timeout: 60_000 }).toBe(`${url}\n`);
  },
);

test('view refuses a folder with no report', () => {
  expect(gapslam(['view', folder()])).toMatchObject({
    status: 2,
    stdout: '',
    stderr: expect.stringContaining('holds no report.html'),
  });
});

test('export takes its format from the file name and reports the scale, or writes to standard output', () => {
  const out = join(folder(), 'map.mcap');
  const { status, stdout } = gapslam(['export', run, '--out', out, '--scale-distance', 'bowl,bowl=60cm', '--up', '-y']);
  expect([status, stdout]).toEqual([0, `Wrote ${out}, in metres, at 0.4 m per input unit.\n`]);
  expect(readFileSync(out, 'latin1').slice(1, 5)).toBe('MCAP');
  expect(gapslam(['export', run, '--format', 'tum']).stdout).toBe(knownRunFiles()['trajectory.txt']);
});

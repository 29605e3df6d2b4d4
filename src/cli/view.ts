import { existsSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Command } from 'commander';
import { InputError } from '../support/errors.js';
import { withProgress } from './progress.js';

async function findReport(run: string): Promise<string> {
  const { LIVE_WORK, RUN_FILES, WORK_FOLDER } = await import('../io/run/run-folder.js');
  // A live session that was cut off has no report until it is finished.
  if (existsSync(join(run, WORK_FOLDER, LIVE_WORK)) && !existsSync(join(run, RUN_FILES.run))) {
    const { recoverStream } = await import('../pipeline/stream/conclude-stream.js');
    await withProgress((session) => recoverStream(run, session));
  }
  const report = /\.html$/i.test(run) && existsSync(run) && statSync(run).isFile() ? run : join(run, RUN_FILES.report);
  if (existsSync(report)) return resolve(report);
  const problem = existsSync(run) ? `holds no ${RUN_FILES.report}` : 'no such folder';
  throw new InputError(`${problem}. Name the --out folder of "gapslam run" or "gapslam solve".`, { file: run });
}

function hasScreen(): boolean {
  const { BROWSER, DISPLAY, WAYLAND_DISPLAY, WSL_DISTRO_NAME } = process.env;
  return process.platform !== 'linux' || Boolean(BROWSER || DISPLAY || WAYLAND_DISPLAY || WSL_DISTRO_NAME);
}

/** The first command of `BROWSER`, with its arguments. Left to xdg-open, the host's mailcap file would overrule it. */
function chosenBrowser(): { name: string; arguments: string[] } | undefined {
  const [name, ...words] = (process.env.BROWSER ?? '').split(':')[0].trim().split(/\s+/);
  return process.platform === 'linux' && name ? { name, arguments: words.filter((word) => word !== '%s') } : undefined;
}

async function viewAction(run: string, flags: { open: boolean }): Promise<void> {
  const url = pathToFileURL(await findReport(run)).href;
  console.log(url);
  if (!flags.open) return;
  if (!hasScreen()) {
    console.error(
      'There is no screen here. The report is one self-contained file: copy it and open it in any browser.',
    );
    return;
  }
  const { default: open } = await import('open');
  const failed = (): void => console.error('warning: no browser could be started. Open the address above yourself.');
  await open(url, { app: chosenBrowser() }).then((browser) => browser.once('error', failed), failed);
}

export function register(parent: Command): void {
  parent
    .command('view')
    .description("open a run's report in the browser")
    .argument('<run>', 'the folder of a finished run, or a report.html')
    .option('--no-open', "only print the report's address")
    .addHelpText('after', '\nExample:\n  gapslam view out/kitchen')
    .action(viewAction);
}

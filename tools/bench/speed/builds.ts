import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { type RunFile, readRun } from '../../../src/io/run/run-files.js';
import { RUN_FILES } from '../../../src/io/run/run-folder.js';
import { packageFile } from '../../../src/support/package-files.js';
import { execute, inScratchFolder } from '../../processes.js';
import { sharedFile } from '../../shared-data.js';
import type { Video } from '../videos.js';
import { type Cost, costOf, madeOnce } from './cost.js';

const FIRST_RELEASE = '3417a22';
const TELL_MEMORY = `data:text/javascript,process.on('exit',()=>console.log('peak',process.resourceUsage().maxRSS))`;

export interface TimedRun extends Cost {
  /** The peak resident size, without the decoder's. */
  readonly gigabytes: number;
  readonly record: RunFile;
}

/** The folder of the first release, built from this repository's history. */
export function firstRelease(): Promise<string> {
  return madeOnce(FIRST_RELEASE, (cwd) => {
    mkdirSync(cwd);
    execute('git', ['clone', '--quiet', '--no-checkout', packageFile('.'), '.'], { cwd });
    execute('git', ['checkout', '--quiet', FIRST_RELEASE], { cwd });
    execute(process.execPath, ['tools/build.mjs'], { cwd });
  });
}

/** The whole command of the build in that folder, in a new process and with nothing cached. */
export function timeRun(build: string, video: Video, ...extra: string[]): Promise<TimedRun> {
  const files = { camera: video.camera, trajectory: video.trajectory, timestamps: video.timestamps };
  const flags = Object.entries({ ...files, 'ground-truth': video.groundTruth }).flatMap(([name, file]) =>
    typeof file === 'string' ? [`--${name}`, file] : [],
  );
  return inScratchFolder(async (out) => {
    const command = ['run', video.input, ...flags, ...extra, '--model', sharedFile('models/yolo26n-seg.onnx')];
    const script = ['--import', TELL_MEMORY, join(build, 'dist/cli/main.js')];
    const { wall, cpu, stdout } = costOf(process.execPath, [...script, ...command, '--out', out, '--quiet']);
    const gigabytes = (Number(/peak (\d+)\n$/.exec(stdout)?.[1]) * 1024) / 1e9;
    return { wall, cpu, gigabytes, record: await readRun(join(out, RUN_FILES.run)) };
  });
}

/** CPU milliseconds a frame. */
export function timeTracking(build: string, { input, camera, timestamps }: Video): number {
  const files = [input, camera as string, ...(timestamps ? [timestamps] : [])];
  return Number(execute(process.execPath, [packageFile('tools/bench/speed/tracking.mjs'), build, ...files]).stdout);
}

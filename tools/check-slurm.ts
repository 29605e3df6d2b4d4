// Runs the Slurm recipe of docs/batch.md on a private cluster of this one host: npm run check:slurm.
// It needs Debian's slurm-wlm and munge, and root. It listens only on loopback, and changes no system file.
import assert from 'node:assert/strict';
import { type ChildProcess, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import {
  chmodSync,
  existsSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { hostname, userInfo } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { packageFile } from '../src/support/package-files.js';
import { buildCommandLine, execute, inScratchFolder } from './processes.js';

/** Two for each of the recipe's eight tasks. */
const JOBS = 16;
const PATIENCE_MS = 600_000;

async function until(what: string, isSo: () => boolean, pauseMs = 500): Promise<void> {
  for (const end = Date.now() + PATIENCE_MS; !isSo(); await delay(pauseMs))
    assert(Date.now() < end, `Still waiting for ${what}.`);
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  server.close();
  return port;
}

/** One node that claims room for one task of the recipe, whatever this machine has. */
async function configuration(folder: string): Promise<string> {
  const host = hostname().split('.')[0];
  const { username } = userInfo();
  return `ClusterName=check
SlurmctldHost=${host}(127.0.0.1)
SlurmctldPort=${await freePort()}
SlurmdPort=${await freePort()}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=${username}
SlurmdUser=${username}
AuthInfo=socket=${folder}/munge.socket,cred_expire=10
StateSaveLocation=${folder}/state
SlurmdSpoolDir=${folder}/spool
SlurmctldPidFile=${folder}/slurmctld.pid
SlurmdPidFile=${folder}/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SlurmdParameters=config_overrides
JobFileAppend=1
NodeName=${host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=8192
PartitionName=all Nodes=ALL Default=YES
`;
}

async function check(folder: string, daemons: ChildProcess[]): Promise<void> {
  const path = (...names: string[]): string => join(folder, ...names);
  const stored = packageFile('test/fixtures/release-3417a22/run');
  const job = {
    detections: stored,
    trajectory: join(stored, 'input-trajectory.txt'),
    camera: packageFile('demo/camera.yaml'),
  };
  const [, recipe] =
    /```sh\n(#!\/bin\/sh\n#SBATCH.*?)```/s.exec(readFileSync(packageFile('docs/batch.md'), 'utf8')) ?? [];
  // munged insists that everyone can reach its socket.
  chmodSync(folder, 0o755);
  mkdirSync(path('bin'));
  writeFileSync(path('bin/gapslam'), `#!/bin/sh\nexec "${process.execPath}" "${buildCommandLine()}" "$@"\n`, {
    mode: 0o755,
  });
  writeFileSync(
    path('jobs.yaml'),
    JSON.stringify({ out: 'out', jobs: [{ ...job, name: 'run', seed: `0..${JOBS - 1}` }] }),
  );
  writeFileSync(path('array.sh'), recipe);
  writeFileSync(path('munge.key'), randomBytes(1024), { mode: 0o600 });
  writeFileSync(path('slurm.conf'), await configuration(folder));
  const env = {
    ...process.env,
    SLURM_CONF: path('slurm.conf'),
    PATH: [path('bin'), process.env.PATH, '/usr/sbin'].join(delimiter),
  };
  const say = (program: string, ...words: string[]): string =>
    execute(program, words, { cwd: folder, env }).stdout.trim();
  const start = (program: string, ...words: string[]): void => {
    daemons.push(
      spawn(program, words, { cwd: folder, env, stdio: ['ignore', 'ignore', openSync(path(`${program}.log`), 'w')] }),
    );
  };
  const holds = (isSo: () => boolean) => (): boolean => {
    const dead = daemons.find(({ exitCode }) => exitCode !== null)?.spawnfile;
    if (dead) assert.fail(`${dead} ended:\n${readFileSync(path(`${dead}.log`), 'utf8')}`);
    return isSo();
  };

  start(
    'munged',
    '--foreground',
    ...Object.entries({ socket: 'socket', 'key-file': 'key', 'pid-file': 'pid', 'seed-file': 'seed' }).map(
      ([flag, name]) => `--${flag}=${path(`munge.${name}`)}`,
    ),
  );
  await until(
    'munged',
    holds(() => existsSync(path('munge.socket'))),
  );
  start('slurmctld', '-D');
  start('slurmd', '-D');
  await until(
    'the node',
    holds(() => say('sinfo', '--noheader', '--format=%T') === 'idle'),
  );
  const array = say('sbatch', '--parsable', 'array.sh');
  console.log(`${say('sinfo', '--version')}: submitted the array ${array}`);

  const seeds = [...Array(JOBS).keys()];
  const runFile = (seed: number, name = 'run.json'): string => path('out/run', `seed-${seed}`, name);
  const finishedAt = new Map<number, number>();
  const watching = (isSo: () => boolean) =>
    holds(() => {
      for (const seed of seeds.filter((each) => !finishedAt.has(each) && existsSync(runFile(each))))
        finishedAt.set(seed, statSync(runFile(seed)).mtimeMs);
      return isSo();
    });
  const stateOf = (task: number): string =>
    say('squeue', '--noheader', '--states=all', '--format=%T', `--jobs=${array}_${task}`);
  const working = (task: number) =>
    until(
      `task ${task} to work`,
      watching(() => [task - 1, task + 7].some((seed) => existsSync(runFile(seed, '.unfinished')))),
      5,
    );

  await working(2);
  say('scancel', `${array}_2`);
  await until(
    'the cancellation',
    watching(() => stateOf(2) === 'CANCELLED'),
  );
  assert(!(finishedAt.has(1) && finishedAt.has(9)), 'The task was cancelled too late to show anything.');
  say('scontrol', 'requeue', `${array}_2`);
  console.log('cancelled task 2 in the middle of its jobs, and requeued it');
  await working(5);
  say('scontrol', 'requeue', `${array}_5`);
  console.log('requeued task 5 in the middle of its jobs');
  await until(
    'the array',
    watching(() => say('squeue', '--noheader') === ''),
  );

  assert.deepEqual([1, 2, 3, 4, 5, 6, 7, 8].map(stateOf), Array(8).fill('COMPLETED'));
  const logs = readdirSync(folder).flatMap((name) =>
    name.endsWith('.out') ? readFileSync(path(name), 'utf8').split('\n') : [],
  );
  const outcomes: { status: string }[] = JSON.parse(say('gapslam', 'batch', 'jobs.yaml', '--json', '--quiet'));
  assert.deepEqual(
    outcomes.map(({ status }) => status),
    Array(JOBS).fill('skipped'),
  );
  for (const seed of seeds) {
    assert(logs.filter((line) => line === `run/seed-${seed}: done`).length <= 1, `Job ${seed} was done twice.`);
    assert.equal(statSync(runFile(seed)).mtimeMs, finishedAt.get(seed), `Job ${seed} was written twice.`);
  }
  console.log(`ok: each of ${JOBS} jobs was done once`);
}

await inScratchFolder(async (folder) => {
  const daemons: ChildProcess[] = [];
  try {
    await check(folder, daemons);
  } finally {
    for (const daemon of daemons.reverse()) if (daemon.kill()) await once(daemon, 'exit');
  }
});

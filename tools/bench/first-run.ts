// Times `npm run demo` in fresh clones, with empty caches and only the npm registry: npm run bench:first-run [-- COMMIT…].
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { packageFile } from '../../src/support/package-files.js';
import { execute, inScratchFolder } from '../processes.js';

const RELEASE = '3417a22';
const given = process.argv.slice(2);

console.log('| Commit | Seconds | CPU seconds | Objects | Path error (cm) |\n| --- | --- | --- | --- | --- |');
for (const commit of given.length > 0 ? given : [RELEASE, 'HEAD']) {
  await inScratchFolder((folder) => {
    const cwd = join(folder, 'clone');
    const hash = execute('git', ['rev-parse', '--short', commit], { cwd: packageFile('.') }).stdout.trim();
    execute('git', ['clone', '--quiet', '--no-checkout', packageFile('.'), cwd]);
    execute('git', ['checkout', '--quiet', hash], { cwd });
    const outside = Object.entries(process.env).filter(
      ([name]) => !/^(npm_(package|lifecycle|config_(local_prefix|allow_scripts))|GAPSLAM_)/i.test(name),
    );
    const caches = { GAPSLAM_CACHE: join(folder, 'models'), npm_config_cache: join(folder, 'npm') };
    const env = {
      ...Object.fromEntries(outside),
      ...caches,
      GAPSLAM_MODEL_MIRROR: 'none',
      TIMEFORMAT: 'took %R %U %S',
    };
    const { status, stdout, stderr } = spawnSync('bash', ['-c', 'time npm run demo'], { cwd, env, encoding: 'utf8' });
    if (status !== 0) throw new Error(stderr);
    const [seconds, user, system] = /^took (.*)/m.exec(stderr)?.[1].split(' ').map(Number) ?? [];
    const objects = /(\d+) objects/.exec(stdout)?.[1];
    console.log(
      `| ${hash} | ${seconds.toFixed(0)} | ${(user + system).toFixed(0)} | ${objects} | ${/([\d.]+) cm after/.exec(stdout)?.[1]} |`,
    );
  });
}

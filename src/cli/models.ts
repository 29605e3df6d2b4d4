import type { Command } from 'commander';
import { withProgress } from './progress.js';

export function register(parent: Command): void {
  const models = parent
    .command('models')
    .description('list the known detector models, or fetch one into the cache')
    .addHelpText('after', '\nExamples:\n  gapslam models list\n  gapslam models pull yolo26n-seg');
  models
    .command('list')
    .description('show the known models, which of them are cached, and which is the default')
    .option('--json', 'print JSON')
    .addHelpText('after', '\nExample:\n  gapslam models list')
    .action(list);
  models
    .command('pull')
    .description('fetch a model into the cache, and check its checksum')
    .argument('<name>', 'from `gapslam models list`')
    .addHelpText('after', '\nExample:\n  gapslam models pull yolo26n-seg')
    .action(pull);
}

async function list({ json }: { json?: boolean }): Promise<void> {
  const { cachedFiles, cacheFolder, cacheState, bestCached } = await import('../detection/store/cache.js');
  const { listManifests } = await import('../detection/store/manifests.js');
  const manifests = await listManifests();
  const chosen = (await bestCached((message) => console.error(`warning: ${message}`))) ?? manifests[0];
  const models = [];
  for (const manifest of manifests) {
    const { name, description, layout, licence } = manifest;
    const [state, files] = [await cacheState(manifest), cachedFiles(manifest)];
    models.push({ name, description, layout, licence, state, default: name === chosen.name, files });
  }
  if (json) return console.log(JSON.stringify({ cache: cacheFolder(), models }, null, 2));
  for (const { name, state, description, licence } of models) {
    console.log(`${name === chosen.name ? '*' : ' '} ${name.padEnd(19)}${state.padEnd(9)}${description}`);
    console.log(`${' '.repeat(30)}${licence}`);
  }
  console.log(`\n* is used when no --model is given. The cache is ${cacheFolder()}`);
}

async function pull(name: string): Promise<void> {
  const { cachedFiles, pullModel } = await import('../detection/store/cache.js');
  const { findManifest } = await import('../detection/store/manifests.js');
  const manifest = await findManifest(name);
  await withProgress(({ signal, onProgress, onNotice }) =>
    pullModel(manifest, { signal, onProgress, notify: onNotice }),
  );
  console.log(cachedFiles(manifest).join('\n'));
}

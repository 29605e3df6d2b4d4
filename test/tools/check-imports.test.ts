import { expect, test } from 'vitest';
import { runScript } from '../cli/gapslam.js';
import { scratchFiles } from '../support/input-files.js';

const { folder } = scratchFiles();

test('the import check names each broken rule, and nothing else', async () => {
  const root = folder({
    'geometry/up.ts': "import type {\n  A,\n} from '../objects/a.js';",
    'objects/a.ts': "export * from './b.js';\nimport '../support/disk.js';",
    'objects/b.ts': "export const load = () => import('./a.js');",
    'support/disk.ts': "/**\n * import('../cli/main.js')\n */\nimport { rm } from 'node:fs';",
    'cli/main.ts': "import { z } from 'zod/v4';\nimport { test } from 'vitest';",
  });
  const { status, stdout } = await runScript('tools/check-imports.ts', [root]);
  expect(status).toBe(1);
  expect(stdout.trim().split('\n')).toEqual([
    'geometry/up.ts may not import objects/a.ts',
    'cycle: objects/a.ts → objects/b.ts → objects/a.ts',
    'objects/a.ts → support/disk.ts → node:fs: this code must also run in a browser',
    'cli/main.ts imports vitest, which users would not have',
  ]);
});

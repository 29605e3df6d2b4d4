/** Writes schemas/map.schema.json from the schema with which map.json is read. A test checks that it is current. */
import { writeFile } from 'node:fs/promises';
import { z } from 'zod';
import { mapFileSchema } from '../src/io/run/run-files.js';
import { packageFile } from '../src/support/package-files.js';

const schema = z.toJSONSchema(mapFileSchema, { target: 'draft-7', io: 'input' });
const described = {
  title: 'gapslam object map',
  description: 'map.json, and "gapslam export --format json".',
  ...schema,
};
await writeFile(packageFile('schemas/map.schema.json'), `${JSON.stringify(described, null, 2)}\n`);

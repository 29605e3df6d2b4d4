import { statSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { measureScale, runScene01 } from '../../tools/bench/scale-figures.js';
import { scratchFiles } from '../support/input-files.js';
import { describeWithData } from '../support/shared-data.js';

const out = scratchFiles().folder();

describeWithData('scene 01', () => {
  beforeAll(() => runScene01('a', out), 600_000);

  test('its report is under 10 MB, images included', () => {
    const { size } = statSync(join(out, 'report.html'));
    expect(size).toBeGreaterThan(3e6);
    expect(size).toBeLessThan(10e6);
  });

  test("the bowls' distance gives the others within 3%, and typical sizes give the scale within 20%", async () => {
    const { distanceErrors, typical } = await measureScale(out);
    expect(distanceErrors.length).toBeGreaterThanOrEqual(2);
    for (const { pair, error } of distanceErrors) expect(Math.abs(error), pair).toBeLessThan(0.03);
    expect(Math.abs(typical.error)).toBeLessThan(0.2);
  });
});

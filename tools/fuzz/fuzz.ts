import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { InputError } from '../../src/support/errors.js';
import { Random } from '../../src/support/random.js';
import { mutate, pick } from './mutate.js';

/** A parser, with valid files for the fuzzer to spoil. */
export interface Target {
  /** The name of the file that is spoiled. */
  readonly file: string;
  /** A character for each byte. */
  readonly samples: readonly string[];
  /** Files that lie beside it, unspoiled. */
  readonly beside?: Readonly<Record<string, string>>;
  /** Its fields have fixed places, so most edits should keep them there. */
  readonly binary?: boolean;
  /** A refusal may list what is supported, on lines of its own. */
  readonly listsChoices?: boolean;
  readonly read: (path: string) => Promise<unknown>;
}

export interface FuzzSummary {
  readonly accepted: number;
  readonly refused: number;
  readonly slowestMs: number;
}

interface FuzzOptions {
  readonly seed: number;
  readonly cases: number;
  /** An empty folder. After a failure it holds the file that caused it. */
  readonly folder: string;
  readonly maxCpuMs?: number;
  readonly onCase?: () => void;
}

function isFiniteThroughout(value: unknown): boolean {
  if (typeof value === 'number') return Number.isFinite(value);
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return true;
  return Object.values(value).every(isFiniteThroughout);
}

/** True for a result, false for a clean refusal. Throws for anything else. */
async function isAccepted(target: Target, path: string): Promise<boolean> {
  let result: unknown;
  try {
    result = await target.read(path);
  } catch (error) {
    const [first, ...more] = error instanceof InputError ? error.message.split('\n') : [];
    if (first?.length < 1000 && (more.length === 0 || target.listsChoices)) return false;
    throw new Error(`${path} gave no clean, one-line refusal.`, { cause: error });
  }
  if (!isFiniteThroughout(result)) throw new Error(`${path} gave a number that is not finite.`);
  return true;
}

/** Feeds a parser spoiled copies of its samples, which must each be accepted as they are. */
export async function fuzz(target: Target, options: FuzzOptions): Promise<FuzzSummary> {
  const { seed, cases, folder, maxCpuMs = Number.POSITIVE_INFINITY, onCase } = options;
  const path = join(folder, target.file);
  for (const [name, content] of Object.entries({ ...target.beside, [target.file]: '' })) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content, 'latin1');
  }
  for (const sample of target.samples) {
    writeFileSync(path, sample, 'latin1');
    await target.read(path);
  }
  const summary = { accepted: 0, refused: 0, slowestMs: 0 };
  for (let index = 0; index < cases; index++) {
    const random = new Random(seed, index);
    writeFileSync(path, mutate(Buffer.from(pick(target.samples, random), 'latin1'), random, target.binary));
    onCase?.();
    const before = process.cpuUsage();
    summary[(await isAccepted(target, path)) ? 'accepted' : 'refused']++;
    const { user, system } = process.cpuUsage(before);
    summary.slowestMs = Math.max(summary.slowestMs, (user + system) / 1000);
    if (summary.slowestMs > maxCpuMs) throw new Error(`${path} took ${Math.round(summary.slowestMs)} ms.`);
  }
  return summary;
}

import { existsSync, statSync } from 'node:fs';
import { basename, dirname, extname, isAbsolute, join, resolve } from 'node:path';
import { glob, isDynamicPattern } from 'tinyglobby';
import * as z from 'zod';
import { findCapture } from '../../io/captures/captures.js';
import { InputError, type Place } from '../../support/errors.js';
import { packageFile } from '../../support/package-files.js';
import { quote } from '../../support/text.js';
import { checkSettings, mergeTrees, readSettings, type Tree } from '../config/settings.js';

const MAX_JOBS = 100_000;
const MAX_PATTERN = 1024;
const MAX_WILDCARDS = 6;
const PLACEHOLDER = /\{(\w+)\}/g;

/** For each command, the flags that a job may set: by name without the dashes, whether each takes a value. */
export type JobFlags = Readonly<Record<Job['command'], ReadonlyMap<string, boolean>>>;

export interface Job {
  /** Also its folder, below the batch's. */
  readonly name: string;
  readonly command: 'run' | 'solve';
  readonly flags: readonly string[];
  readonly input?: string;
}

export interface JobList {
  readonly jobs: readonly Job[];
  /** Absolute: what the jobs' paths are relative to. */
  readonly root: string;
  /** Absolute: what the jobs' names are relative to. */
  readonly out: string;
}

const tooManyJobs = (place: Place): InputError =>
  new InputError(`more than the limit of ${MAX_JOBS} jobs. Split the file.`, place);

const scalar = z.union([z.string(), z.number()]);
const oneOrMany = <T extends z.ZodType>(item: T) => z.union([item, z.array(item).min(1)]).optional();

/** `0..49` stands for the list of those fifty numbers. */
function expandRange(value: unknown): unknown {
  const [first, last] = /^(\d{1,6})\.\.(\d{1,6})$/.exec(String(value))?.slice(1).map(Number) ?? [];
  // One past the limit is enough to be refused.
  return first <= last
    ? Array.from({ length: Math.min(last - first, MAX_JOBS) + 1 }, (_, index) => first + index)
    : value;
}

function jobFileSchema(flags: JobFlags) {
  const flagKeys = [...flags.run, ...flags.solve].map(([name, takesValue]) => [
    name,
    takesValue ? oneOrMany(scalar) : z.boolean().optional(),
  ]);
  const entry = z.strictObject({
    ...(Object.fromEntries(flagKeys) as Record<never, never>),
    name: scalar.transform(String).optional(),
    input: z.string().optional(),
    captures: z.string().optional(),
    graph: z.string().optional(),
    preset: oneOrMany(z.string()),
    seed: z.preprocess(expandRange, oneOrMany(z.int().nonnegative())),
  });
  return z.strictObject({
    formatVersion: z.literal(1).optional(),
    out: z.string().optional(),
    defaults: entry.nullish(),
    jobs: z.array(entry).min(1),
  });
}

type Entry = z.output<ReturnType<typeof jobFileSchema>>['jobs'][number];

/** Sorted by code unit, not by locale: every shard must see the same order. */
async function matchesOf(pattern: string, root: string, place: Place): Promise<string[]> {
  if (!isDynamicPattern(pattern) || existsSync(resolve(root, pattern))) return [pattern];
  // Each wildcard multiplies the ways in which a name can fail to match.
  const tooWild = pattern.split('/').some((part) => part.split(/\*+|\+\(|\)\+/).length > MAX_WILDCARDS + 1);
  if (pattern.length > MAX_PATTERN || tooWild) {
    const limits = `${MAX_PATTERN} characters, and ${MAX_WILDCARDS} wildcards in a name`;
    throw new InputError(`${quote(pattern)} is too complex a pattern: the limits are ${limits}.`, place);
  }
  const found = await glob(pattern, {
    cwd: root,
    onlyFiles: false,
    expandDirectories: false,
    absolute: isAbsolute(pattern),
  });
  return found.map((path) => path.replace(/\/$/, '')).sort();
}

/** A capture that is broken stays, so that its job fails and says why. */
async function onlyCaptures(paths: readonly string[], root: string): Promise<string[]> {
  const kept: string[] = [];
  for (const path of paths)
    if (await findCapture(resolve(root, path)).catch(() => !/\.zip$/i.test(path))) kept.push(path);
  return kept;
}

/** What `{name}`, `{folder}`, `{parent}` and `{number}` stand for in the job of one input. */
function placeholdersOf(path: string, root: string): Record<string, string> {
  const name = basename(path, extname(path));
  const parent = basename(dirname(resolve(root, path)));
  return { name, folder: dirname(path), parent, number: /\d+/.exec(name)?.[0] ?? '' };
}

function fill(template: string, placeholders: Record<string, string>, place: Place): string {
  return template.replace(PLACEHOLDER, (written, key: string) => {
    if (Object.hasOwn(placeholders, key)) return placeholders[key];
    throw new InputError(
      `unknown placeholder ${written.slice(0, 40)}. Use {name}, {folder}, {parent} or {number}.`,
      place,
    );
  });
}

/** A list, even of one, gives each value a folder, so that a list can grow without moving finished runs. */
function variantsOf(flag: 'preset' | 'seed', values: Entry['preset' | 'seed']): { suffix: string; flags: string[] }[] {
  if (values === undefined) return [{ suffix: '', flags: [] }];
  const suffix = (value: unknown): string => (flag === 'seed' ? `/seed-${value}` : `/${value}`);
  return [values]
    .flat()
    .map((value) => ({ suffix: Array.isArray(values) ? suffix(value) : '', flags: [`--${flag}=${value}`] }));
}

/** The key whose files the job is repeated for: the one with a pattern, else the first that names a file outright. */
function leadingKeyOf(entry: Entry, place: Place): { key: string; pattern: string } {
  const candidates = ['graph', 'input', 'trajectory'].flatMap((key) => {
    const pattern: unknown = entry[key as keyof Entry];
    return typeof pattern === 'string' && !pattern.match(PLACEHOLDER) ? [{ key, pattern }] : [];
  });
  const leading = candidates.find(({ pattern }) => isDynamicPattern(pattern)) ?? candidates[0];
  if (!leading) throw new InputError('a job needs an input, a trajectory or a graph, without placeholders.', place);
  return leading;
}

function flagsOf(settings: Tree, resolveValue: (key: string, value: unknown) => string): string[] {
  return Object.entries(settings).flatMap(([key, value]) => {
    if (typeof value === 'boolean') return value ? [`--${key}`] : [];
    const values = [value].flat().map((each) => resolveValue(key, each));
    return key === 'set' ? values.map((each) => `--set=${each}`) : [`--${key}=${values.join(',')}`];
  });
}

async function expand({ captures, ...written }: Entry, known: JobFlags, root: string, place: Place): Promise<Job[]> {
  if (captures !== undefined && written.input !== undefined)
    throw new InputError('"captures" takes the place of "input". Keep one.', place);
  const entry = { ...written, ...(captures !== undefined && { input: captures }) };
  const { name = '{name}', input, graph, preset, seed, ...settings } = entry;
  const command = graph === undefined ? 'run' : 'solve';
  const foreign = graph && input ? 'input' : Object.keys(settings).find((key) => !known[command].has(key));
  if (foreign) throw new InputError(`"${foreign}" does not apply to a job of "gapslam ${command}".`, place);
  const leading = leadingKeyOf(entry, place);
  const matches = await matchesOf(leading.pattern, root, place);
  const paths = captures !== undefined && leading.key === 'input' ? await onlyCaptures(matches, root) : matches;
  if (paths.length === 0) {
    throw new InputError(
      `${captures === undefined ? `${leading.key}: nothing` : 'no capture'} in ${root} matches ${JSON.stringify(leading.pattern.slice(0, 200))}. See --root.`,
      place,
    );
  }
  const [presets, seeds] = [variantsOf('preset', preset), variantsOf('seed', seed)];
  if (paths.length * presets.length * seeds.length > MAX_JOBS) {
    throw tooManyJobs(place);
  }
  return paths.flatMap((path) => {
    const placeholders = placeholdersOf(path, root);
    const resolveValue = (key: string, value: unknown): string =>
      key === leading.key ? path : fill(String(value), placeholders, place);
    const flags = flagsOf(settings, resolveValue);
    const positional = (graph ?? input) && resolveValue(graph ? 'graph' : 'input', graph ?? input);
    const stem = resolveValue('name', name);
    return presets.flatMap((a) =>
      seeds.map(
        (b): Job => ({
          name: stem + a.suffix + b.suffix,
          command,
          flags: [...flags, ...a.flags, ...b.flags],
          input: positional,
        }),
      ),
    );
  });
}

function checkName(name: string, taken: Set<string>, place: Place): void {
  if (name.split(/[\\/]/).some((part) => part === '' || part.startsWith('.'))) {
    throw new InputError(`name: ${quote(name)} must be a relative path with no part that starts with a dot.`, place);
  }
  // Folders that differ only in case are one folder on macOS and Windows.
  if (taken.has(name.toLowerCase())) {
    throw new InputError(
      `two jobs would share the folder ${quote(name)}. Give a name such as "{parent}-{name}".`,
      place,
    );
  }
  taken.add(name.toLowerCase());
}

/** A built-in job file lives where there is no data, so its paths are relative to the current folder. */
function locate(name: string): { file: string; root: string } {
  const builtIn = packageFile(`pipelines/${name}.yaml`);
  const isBuiltIn =
    /^[\w-]+$/.test(name) && existsSync(builtIn) && !statSync(name, { throwIfNoEntry: false })?.isFile();
  return isBuiltIn ? { file: builtIn, root: '.' } : { file: name, root: dirname(name) };
}

/** Every job of a job file, in an order that depends only on the file and on what its patterns match. */
export async function readJobs(
  name: string,
  flags: JobFlags,
  folders: { root?: string; out?: string } = {},
): Promise<JobList> {
  const { file, root: home } = locate(name);
  const settings = await readSettings(file);
  if (Number(settings.values.formatVersion) > 1) {
    throw new InputError('this gapslam reads job files up to formatVersion 1. Update gapslam.', { file });
  }
  const { out, defaults, jobs: entries } = checkSettings(jobFileSchema(flags), settings);
  const root = resolve(folders.root ?? home);
  if (!statSync(root, { throwIfNoEntry: false })?.isDirectory())
    throw new InputError('no such folder. Check --root.', { file: root });
  const jobs: Job[] = [];
  const taken = new Set<string>();
  for (const [index, entry] of entries.entries()) {
    const place = settings.placeOf(['jobs', index]);
    for (const job of await expand(mergeTrees(defaults ?? {}, entry), flags, root, place)) {
      checkName(job.name, taken, place);
      if (jobs.push(job) > MAX_JOBS) throw tooManyJobs(place);
    }
  }
  const fallback = out === undefined ? join('out', basename(file, extname(file))) : resolve(root, out);
  return { jobs, root, out: resolve(folders.out ?? fallback) };
}

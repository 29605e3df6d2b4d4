// Checks the import rules of src/: direction, no cycles, no Node in the estimator, no undeclared package.
import { readdirSync, readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join, posix, sep } from 'node:path';
import { packageFile } from '../src/support/package-files.js';

/** Each may import only from itself and those before it. */
const LAYERS =
  'support geometry linalg smoother gapslam scene detection odometry objects adjustment io export evaluation viewer pipeline cli index.ts'.split(
    ' ',
  );
/** These must also run in a browser. */
const PORTABLE = /^(geometry|linalg|smoother|gapslam|scene|odometry|objects|adjustment)\//;
/** Bundled at build time, so its packages need not be installed with ours. */
const BUNDLED = /^viewer\/page[/-]/;

const IMPORT = /^(?:import|export)\b[^;'"=(]*?\bfrom\s+'([^']+)'|^import\s+'([^']+)'|\bimport\('([^']+)'\)/gm;

/** By path below the root: the paths and package names that a file imports, types included. */
type ImportGraph = ReadonlyMap<string, readonly string[]>;

const isSource = (target: string): boolean => target.endsWith('.ts');

function readGraph(root: string): ImportGraph {
  const files = readdirSync(root, { recursive: true, encoding: 'utf8' }).filter(isSource);
  return new Map(
    files.sort().map((native) => {
      const file = native.replaceAll(sep, '/');
      const code = readFileSync(join(root, file), 'utf8').replace(/^\s*(\/\*|\*|\/\/).*$/gm, '');
      const targets = [...code.matchAll(IMPORT)].map((match) => match[1] ?? match[2] ?? match[3]);
      const locate = (target: string): string =>
        target.startsWith('.') ? posix.join(posix.dirname(file), target.replace(/\.js$/, '.ts')) : target;
      return [file, targets.map(locate)];
    }),
  );
}

function* wrongDirections(graph: ImportGraph): Generator<string> {
  const rank = (file: string): number => LAYERS.indexOf(file.split('/')[0]);
  for (const [file, targets] of graph) {
    if (rank(file) < 0) yield `${file} is in no layer`;
    for (const target of targets.filter(isSource)) {
      if (rank(target) < 0 || rank(target) > rank(file)) yield `${file} may not import ${target}`;
    }
  }
}

function* cycles(graph: ImportGraph): Generator<string> {
  const cleared = new Set<string>();
  function* visit(file: string, trail: readonly string[]): Generator<string> {
    if (trail.includes(file)) yield `cycle: ${[...trail.slice(trail.indexOf(file)), file].join(' → ')}`;
    else if (!cleared.has(file)) {
      for (const target of new Set(graph.get(file))) yield* visit(target, [...trail, file]);
      cleared.add(file);
    }
  }
  for (const file of graph.keys()) yield* visit(file, []);
}

function* nodeInPortableCode(graph: ImportGraph): Generator<string> {
  const trails = new Map([...graph.keys()].filter((file) => PORTABLE.test(file)).map((file) => [file, file]));
  for (const [file, trail] of trails) {
    for (const target of graph.get(file) ?? []) {
      if (isBuiltin(target)) yield `${trail} → ${target}: this code must also run in a browser`;
      else if (!trails.has(target)) trails.set(target, `${trail} → ${target}`);
    }
  }
}

function* undeclaredPackages(graph: ImportGraph): Generator<string> {
  const manifest = JSON.parse(readFileSync(packageFile('package.json'), 'utf8'));
  const declared = Object.keys({
    ...manifest.dependencies,
    ...manifest.optionalDependencies,
    ...manifest.peerDependencies,
  });
  for (const [file, targets] of graph) {
    for (const target of targets) {
      if (isSource(target) || isBuiltin(target) || BUNDLED.test(file)) continue;
      const isDeclared = declared.some((name) => `${target}/`.startsWith(`${name}/`));
      if (!isDeclared) yield `${file} imports ${target}, which users would not have`;
    }
  }
}

const graph = readGraph(process.argv[2] ?? packageFile('src'));
const faults = [wrongDirections, cycles, nodeInPortableCode, undeclaredPackages].flatMap((rule) => [...rule(graph)]);
console.log(faults.length > 0 ? faults.join('\n') : `The imports of ${graph.size} files are in order.`);
process.exitCode = faults.length > 0 ? 1 : 0;

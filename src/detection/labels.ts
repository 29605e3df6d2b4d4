import { extname } from 'node:path';
import { isCollection } from 'yaml';
import { InputError } from '../support/errors.js';
import { LIMITS } from '../support/limits.js';
import { packageFile } from '../support/package-files.js';
import { quote, readText } from '../support/text.js';
import { parseYamlAsText } from '../support/yaml.js';
import { COCO_80, COCO_91 } from './classes.js';

const MAX_CLASS_ID = 100_000;
/** What lists in use put in the place of an id that is no class. */
const PLACEHOLDER = /^(n\/a|_*background_*|\?\?\?)$/i;

/**
 * Class names indexed by id, with '' for an id that has none. `source` is `coco`, `coco91`, `lvis`, or a file:
 * a name on each line, a JSON or YAML list or map from ids, an Ultralytics `data.yaml`, or COCO annotations.
 */
export async function readLabels(source: string): Promise<readonly string[]> {
  if (source === 'coco') return COCO_80;
  if (source === 'coco91') return COCO_91;
  const file = source === 'lvis' ? packageFile('models/labels/lvis.txt') : source;
  const text = await readText(file, LIMITS.settingsBytes);
  const isStructured = /^\.(json|ya?ml)$/i.test(extname(file)) || /^\s*[[{]|^names:|^\s*0:\s/m.test(text);
  const labels = isStructured ? fromStructure(parseStructure(text, file), file) : fromLines(text, file);
  const garbled = labels.find((label) => label.includes('\uFFFD'));
  if (garbled) throw new InputError(`the name ${quote(garbled)} is not in UTF-8. Save the file as UTF-8.`, { file });
  if (!labels.some(Boolean)) throw new InputError('holds no class names. Write one on each line.', { file });
  return labels.map((label) => (PLACEHOLDER.test(label) ? '' : label));
}

/** The `names` that Ultralytics stores in a model: a Python dict such as `{0: 'cup', 1: "chef's knife"}`. */
export function labelsFromMetadata(names: string): string[] | undefined {
  const entries = [...names.matchAll(/(\d{1,5})["']?\s*:\s*(?:'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)")/g)];
  const unescaped = (name: string): string =>
    name.replace(/\\(?:u([\da-f]{4})|(.))/gi, (_, code, plain) => plain ?? String.fromCharCode(Number(`0x${code}`)));
  if (entries.length === 0) return undefined;
  return byId(entries.map(([, id, single, double]) => [Number(id), unescaped(single ?? double)]));
}

function byId(entries: readonly (readonly [number, string])[]): string[] {
  const labels: string[] = [];
  for (const [id, name] of entries) labels[id] = name;
  return Array.from(labels, (name) => name ?? '');
}

function fromLines(text: string, file: string): string[] {
  const lines = text.split('\n').map((line, index) => ({ name: line.trim(), line: index + 1 }));
  const rows = lines.filter(({ name }) => !name.startsWith('#'));
  const last = rows.findLastIndex(({ name }) => name !== '');
  const gap = rows.slice(0, last + 1).find(({ name }) => name === '');
  if (gap) {
    const cure = 'Remove it, or write N/A for an id that has no class.';
    throw new InputError(`an empty line would shift the ids of the names after it. ${cure}`, { file, line: gap.line });
  }
  const names = rows.slice(0, last + 1).map(({ name }) => name);
  const numbered = names.map((name) => /^(\d{1,5})[\s,;]+(\D.*)$/.exec(name)).filter((match) => match !== null);
  const unquoted = (name: string): string => name.replace(/^"(.*)"$/, '$1').replace(/\s+/g, ' ');
  if (numbered.length < names.length) return names.map(unquoted);
  if (numbered.length > 0 && !numbered.some(([, id]) => Number(id) === 0)) {
    const cure = 'If these are ids, add the line "0 N/A". If they are part of the names, put the names in quotes.';
    throw new InputError(`every line starts with a number, but none with 0. ${cure}`, { file });
  }
  return byId(numbered.map(([, id, name]) => [Number(id), unquoted(name)]));
}

function parseStructure(text: string, file: string): unknown {
  // The failsafe schema keeps names such as `null` or `007` as text; JSON is a subset of YAML.
  const { document, error } = parseYamlAsText(text, true);
  try {
    if (!error && isCollection(document.contents)) return document.toJS();
  } catch {
    // Aliases that point nowhere, or multiply without bound.
  }
  throw new InputError('not a valid JSON or YAML list. Correct it, or write one name on each line of a .txt file.', {
    file,
    line: error?.line,
  });
}

const isRecord = (value: unknown): value is Record<string, unknown> => typeof value === 'object' && value !== null;

function fromStructure(document: unknown, file: string): string[] {
  const names = isRecord(document) && (document.names ?? document.categories ?? document.id2label ?? document);
  const entries = Object.entries(isRecord(names) ? names : {}).map(([key, value]): [number, string] => {
    const [id, name] = isRecord(value) ? [String(value.id), value.name] : [key, value];
    if (/^\d+$/.test(id) && Number(id) <= MAX_CLASS_ID && typeof name === 'string') return [Number(id), name.trim()];
    throw new InputError(`expected a list of names, or a map from class ids to names, but found ${quote(key)}.`, {
      file,
    });
  });
  return byId(entries);
}

import { isMap, isScalar, isSeq, LineCounter, parseDocument } from 'yaml';
import * as z from 'zod';
import { InputError, messageOf, type Place } from '../../support/errors.js';
import { LIMITS } from '../../support/limits.js';
import { closest } from '../../support/suggest.js';
import { quote, readText } from '../../support/text.js';
import { parseYamlAsText } from '../../support/yaml.js';

export type Tree = Record<string, unknown>;
type KeyPath = readonly PropertyKey[];

/** Settings as a user wrote them, not yet checked. */
export interface Settings {
  readonly values: Tree;
  /** Where a key stands, for a message. */
  readonly placeOf: (path: KeyPath) => Place;
}

export const isTree = (value: unknown): value is Tree =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** A key with no value, such as a section whose every line is commented out, changes nothing. */
export function mergeTrees(base: Tree, changes: Tree): Tree {
  const merged = new Map(Object.entries(base));
  for (const [key, value] of Object.entries(changes)) {
    const old = merged.get(key);
    if (isTree(value)) merged.set(key, mergeTrees(isTree(old) ? old : {}, value));
    else if (value !== null && value !== undefined) merged.set(key, value);
  }
  return Object.fromEntries(merged);
}

function offsetOf(node: unknown, [key, ...rest]: KeyPath): number | undefined {
  if (isSeq(node) && typeof key === 'number') {
    const item = node.items[key];
    return offsetOf(item, rest) ?? (isMap(item) || isScalar(item) ? item.range?.[0] : undefined);
  }
  const pair = isMap(node) ? node.items.find((item) => isScalar(item.key) && item.key.value === key) : undefined;
  return pair && isScalar(pair.key) ? (offsetOf(pair.value, rest) ?? pair.key.range?.[0]) : undefined;
}

export async function readSettings(file: string): Promise<Settings> {
  const lineCounter = new LineCounter();
  // Text copied from a web page has no-break spaces, which YAML doesn't count as blanks.
  const text = (await readText(file, LIMITS.settingsBytes)).replaceAll('\u00a0', ' ');
  const garbled = text.split('\n').findIndex((row) => /^[^#]*\uFFFD/.test(row));
  if (garbled >= 0)
    throw new InputError('this line is not UTF-8. Save the file as UTF-8.', { file, line: garbled + 1 });
  const { error: fault } = parseYamlAsText(text, false);
  if (fault) throw new InputError(`not valid YAML: ${fault.message}.`, { file, line: fault.line });
  const document = parseDocument(text, { lineCounter, merge: true, prettyErrors: false, logLevel: 'error' });
  const at = (offset?: number): Place => ({
    file,
    line: offset === undefined ? undefined : lineCounter.linePos(offset).line,
  });
  const [error] = document.errors;
  if (error) throw new InputError(`not valid YAML: ${error.message}.`, at(error.pos[0]));
  let values: unknown;
  try {
    values = document.toJS() ?? {};
    JSON.stringify(values);
  } catch (cause) {
    throw new InputError(
      `an alias is undefined, circular or used too often (${messageOf(cause).split('\n')[0]}).`,
      at(),
    );
  }
  if (!isTree(values)) throw new InputError('expected lines of "key: value", with a space after the colon.', at());
  return { values, placeOf: (path) => at(offsetOf(document.contents, path)) };
}

/** Every key of a schema by its dotted name, sections included. The items of a list add nothing to a name. */
export function keysOf(schema: z.ZodType): Map<string, z.core.JSONSchema.JSONSchema> {
  const keys = new Map<string, z.core.JSONSchema.JSONSchema>();
  const visit = (node: z.core.JSONSchema.JSONSchema, prefix: string): void => {
    if (isTree(node.items)) visit(node.items, prefix);
    for (const [key, child] of Object.entries(node.properties ?? {})) {
      if (typeof child === 'boolean') continue;
      keys.set(prefix + key, child);
      visit(child, `${prefix}${key}.`);
    }
  };
  visit(z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' }), '');
  return keys;
}

const dotted = (path: KeyPath): string => path.filter((part) => typeof part === 'string').join('.');

function explainUnknownKey(section: string, key: string, known: readonly string[]): string {
  const prefix = section && `${section}.`;
  const leaf = (name: string): string => name.slice(name.lastIndexOf('.') + 1);
  const siblings = known.filter((name) => name === prefix + leaf(name)).map(leaf);
  const opening = `unknown key ${quote(prefix + key)}.`;
  const elsewhere = known.find((name) => name === prefix + key || leaf(name) === key);
  const near = elsewhere ? undefined : closest(key, siblings);
  if (near) return `${opening} Did you mean "${prefix}${near}"?`;
  const nearLeaf = closest(key, known.map(leaf));
  const moved = elsewhere ?? known.find((name) => leaf(name) === nearLeaf);
  if (!moved) return `${opening} The keys here are ${siblings.join(', ')}.`;
  const home = moved.includes('.') ? `indented under "${moved.slice(0, moved.lastIndexOf('.'))}"` : 'at the top level';
  return `${opening} Did you mean "${leaf(moved)}", ${home}?`;
}

/** The settings as the schema types them. A misspelt key is reported before any fault that may follow from it. */
export function checkSettings<T>(schema: z.ZodType<T>, { values, placeOf }: Settings): T {
  const result = schema.safeParse(values, { reportInput: true });
  if (result.success) return result.data;
  const { issues } = result.error;
  const unknown = issues.find((issue) => issue.code === 'unrecognized_keys');
  if (unknown) {
    const message = explainUnknownKey(dotted(unknown.path), unknown.keys[0], [...keysOf(schema).keys()]);
    throw new InputError(message, placeOf([...unknown.path, unknown.keys[0]]));
  }
  const [{ path, message, input }] = issues;
  const found = typeof input === 'object' || input === undefined ? '' : ` Found ${quote(String(input))}.`;
  throw new InputError(`${dotted(path) || 'settings'}: ${message.replace(/\.$/, '')}.${found}`, placeOf(path));
}

/** Turns `noise.rotation=0.2` and the like into nested settings. Values are read as in a YAML file. */
export function parseAssignments(assignments: readonly string[]): Tree {
  return assignments.reduce<Tree>((tree, text) => {
    const [, name, written] = /^\s*([\w.-]+)\s*=(.+)$/s.exec(text) ?? [];
    const { contents, errors } = parseDocument(written ?? '', { logLevel: 'error' });
    if (errors.length > 0 || !isScalar(contents) || contents.value === null) {
      throw new InputError(`--set ${quote(text)} is not understood. Write it like detections.minScore=0.5.`);
    }
    const nested = name.split('.').reduceRight<unknown>((value, key) => ({ [key]: value }), contents.value);
    return mergeTrees(tree, nested as Tree);
  }, {});
}

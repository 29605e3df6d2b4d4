import { type Document, isMap as isYamlMap } from 'yaml';
import { InputError, messageOf } from '../../support/errors.js';
import { LIMITS } from '../../support/limits.js';
import { quote } from '../../support/text.js';
import { parseYamlAsText } from '../../support/yaml.js';
import { parseLocalNumber } from '../table.js';

const isMap = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** OpenCV writes, and accepts, a dialect that is not YAML. Line numbers are kept. */
const toPlainYaml = (text: string): string =>
  text
    .replace(/^%YAML.*$/gm, '')
    .replace(/!![\w./:-]+/g, '')
    .replaceAll('\t', '  ')
    .replace(/[\u00a0\u202f]/g, ' ')
    .replace(/[“”]/g, '"')
    .replace(/^( *[\w.]+):(?=\S)/gm, '$1: ');

/** Hand-edited settings often repeat a key. That matters only if the values differ and the key is used. */
function conflictingKeys({ contents }: Document): Set<string> {
  const pairs = isYamlMap(contents)
    ? contents.items.map(({ key, value }) => [String(key), String(value)] as const)
    : [];
  const last = new Map(pairs);
  return new Set(pairs.filter(([key, value]) => last.get(key) !== value).map(([key]) => key.toLowerCase()));
}

/**
 * The keys of a YAML or JSON calibration, in any letter case. Each getter takes the names that a value goes by.
 *
 * @example
 * const settings = Settings.parse('%YAML:1.0\nCamera.fx: 525.0\n', 'camera.yaml');
 * settings.number('Camera1.fx', 'Camera.fx'); // 525
 */
export class Settings {
  readonly #values: Map<string, unknown>;
  readonly #file: string;
  readonly #conflicting?: ReadonlySet<string>;

  constructor(values: Record<string, unknown>, file: string, conflicting?: ReadonlySet<string>) {
    this.#conflicting = conflicting;
    this.#values = new Map(Object.entries(values).map(([key, value]) => [key.toLowerCase(), value]));
    this.#file = file;
  }

  static parse(text: string, file: string): Settings {
    if (text.length > LIMITS.yamlCharacters) {
      throw new InputError('is too long for a calibration. Is it the right file?', { file });
    }
    try {
      const { document, error } = parseYamlAsText(toPlainYaml(text), false);
      if (error) {
        const cause = error.message.slice(0, 100).split('\n')[0];
        throw new InputError(`not valid YAML (${cause}). Correct this line.`, { file, line: error.line });
      }
      const values: unknown = document.toJS();
      return new Settings(isMap(values) ? values : {}, file, conflictingKeys(document));
    } catch (error) {
      throw error instanceof InputError ? error : new InputError(`not valid YAML (${messageOf(error)}).`, { file });
    }
  }

  has(...names: string[]): boolean {
    return this.#find(names) !== undefined;
  }

  section(...names: string[]): Settings | undefined {
    const value = this.#find(names)?.value;
    return isMap(value) ? new Settings(value, this.#file) : undefined;
  }

  text(...names: string[]): string | undefined {
    const value = this.#find(names)?.value;
    return typeof value === 'string' ? value : undefined;
  }

  number(...names: string[]): number | undefined {
    const found = this.#find(names);
    return found && this.#toNumber(found.value, found.name);
  }

  /** A list, a list of rows, a matrix with `data`, or numbers between blanks, flattened row by row. */
  numbers(...names: string[]): number[] | undefined {
    const found = this.#find(names);
    if (!found) return undefined;
    const value = isMap(found.value) ? found.value.data : found.value;
    const entries: unknown[] = typeof value === 'string' ? value.split(/\s+/) : [value].flat(3);
    return entries.map((entry) => this.#toNumber(entry, found.name));
  }

  fail(message: string): never {
    throw new InputError(message, { file: this.#file });
  }

  #find(names: readonly string[]): { name: string; value: unknown } | undefined {
    const name = names.find((candidate) => this.#values.has(candidate.toLowerCase()));
    if (name === undefined) return undefined;
    if (this.#conflicting?.has(name.toLowerCase())) this.fail(`${name} is given twice, with two values. Keep one.`);
    return { name, value: this.#values.get(name.toLowerCase()) };
  }

  #toNumber(value: unknown, name: string): number {
    if (typeof value !== 'string') this.fail(`${name} does not hold numbers.`);
    return parseLocalNumber(value.trim())?.value ?? this.fail(`${name} holds ${quote(value)}, which is not a number.`);
  }
}

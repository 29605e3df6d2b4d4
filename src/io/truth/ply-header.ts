import { InputError, type Place } from '../../support/errors.js';
import { quote } from '../../support/text.js';

export interface ScalarType {
  readonly bytes: number;
  readonly getter: `get${'Int8' | 'Uint8' | 'Int16' | 'Uint16' | 'Int32' | 'Uint32' | 'Float32' | 'Float64'}`;
}

export interface PlyElement {
  readonly name: string;
  readonly count: number;
  /** A property with a `lengthType` is a list. */
  readonly properties: { readonly name: string; readonly type: ScalarType; readonly lengthType?: ScalarType }[];
}

export interface PlyHeader {
  readonly format: string;
  readonly elements: readonly PlyElement[];
  readonly byteLength: number;
  readonly lineCount: number;
}

const FORMATS = ['ascii', 'binary_little_endian', 'binary_big_endian'];
const MAX_HEADER_BYTES = 2 ** 20;

const TYPES = new Map(
  (
    [
      ['char', 'int8', 1, 'getInt8'],
      ['uchar', 'uint8', 1, 'getUint8'],
      ['short', 'int16', 2, 'getInt16'],
      ['ushort', 'uint16', 2, 'getUint16'],
      ['int', 'int32', 4, 'getInt32'],
      ['uint', 'uint32', 4, 'getUint32'],
      ['float', 'float32', 4, 'getFloat32'],
      ['double', 'float64', 8, 'getFloat64'],
    ] as const
  ).flatMap(([old, sized, bytes, getter]) =>
    [old, sized].map((name): [string, ScalarType] => [name, { bytes, getter }]),
  ),
);

function typeOf(name: string, place: Place): ScalarType {
  const type = TYPES.get(name);
  if (!type) throw new InputError(`${quote(name)} is not a PLY type, such as float or uchar.`, place);
  return type;
}

export function parsePlyHeader(bytes: Buffer, file: string): PlyHeader {
  const head = /^\s*ply[ \t]*\r?\n[\s\S]*?^[ \t]*end_header[ \t]*(\r?\n|$)/my.exec(
    bytes.toString('latin1', 0, MAX_HEADER_BYTES),
  );
  if (!head) throw new InputError('has no header from "ply" to "end_header". Is it the right file?', { file });
  const lines = head[0].trimEnd().split('\n');
  const elements: PlyElement[] = [];
  let format = '';
  lines.forEach((text, index) => {
    const place = { file, line: index + 1 };
    const [keyword, ...words] = text.trim().split(/\s+/);
    const element = elements.at(-1);
    if (keyword === 'format' && FORMATS.includes(words[0])) format = words[0];
    else if (keyword === 'element' && words.length === 2 && /^\d{1,15}$/.test(words[1])) {
      elements.push({ name: words[0], count: Number(words[1]), properties: [] });
    } else if (keyword === 'property' && element && words.length === 2) {
      element.properties.push({ name: words[1], type: typeOf(words[0], place) });
    } else if (keyword === 'property' && element && words.length === 4 && words[0] === 'list') {
      element.properties.push({ name: words[3], type: typeOf(words[2], place), lengthType: typeOf(words[1], place) });
    } else if (!['', 'ply', 'comment', 'obj_info', 'end_header'].includes(keyword)) {
      throw new InputError(`${quote(text.trim())} is not a valid line of a PLY header. Correct or remove it.`, place);
    }
  });
  if (!format) throw new InputError('the header has no format line, such as "format ascii 1.0".', { file });
  return { format, elements, byteLength: head[0].length, lineCount: lines.length };
}

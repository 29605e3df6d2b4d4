import { InputError } from '../../support/errors.js';
import { LIMITS } from '../../support/limits.js';
import { decodeText, linesOf, quote, readBytes } from '../../support/text.js';
import { parseNumber } from '../table.js';
import { type PlyElement, type PlyHeader, parsePlyHeader, type ScalarType } from './ply-header.js';

/** The values of a PLY body, one after another. */
interface ValueSource {
  next(type: ScalarType): number;
  endElement(): void;
}

const cutShort = (file: string): InputError =>
  new InputError('ends before all that its header announces. Download or export it again.', { file });

/** x, y, z of each vertex of an ASCII or binary PLY file. A point that the scanner marked as invalid is NaN. */
export async function readPlyPoints(file: string): Promise<Float64Array> {
  const given = await readBytes(file, LIMITS.textBytes);
  // An editor may have saved an ASCII file with a byte-order mark, in UTF-16 or with other line ends.
  const bytes = /^ply\r?\n/.test(given.toString('latin1', 0, 5)) ? given : Buffer.from(decodeText(given, file));
  const header = parsePlyHeader(bytes, file);
  const body = bytes.subarray(header.byteLength);
  const source = header.format === 'ascii' ? asciiValues(body, header, file) : binaryValues(body, header, file);
  for (const element of header.elements) {
    if (element.count > body.length) throw cutShort(file);
    if (element.name === 'vertex') return readVertices(element, source, file);
    for (let index = 0; index < element.count && element.properties.length > 0; index++)
      readElement(element, source, [], file);
  }
  throw new InputError('has no "element vertex". Is it a point cloud?', { file });
}

function readVertices(element: PlyElement, source: ValueSource, file: string): Float64Array {
  const columns = ['x', 'y', 'z'].map((axis) =>
    element.properties.findIndex(({ name, lengthType }) => name === axis && !lengthType),
  );
  if (columns.includes(-1)) throw new InputError('its vertices need the properties x, y and z.', { file });
  const points = new Float64Array(3 * element.count);
  const values: number[] = [];
  for (let vertex = 0; vertex < element.count; vertex++) {
    readElement(element, source, values, file);
    for (let axis = 0; axis < 3; axis++) points[3 * vertex + axis] = values[columns[axis]];
  }
  return points;
}

/** Puts each scalar property into `values`, and passes over lists. */
function readElement({ properties }: PlyElement, source: ValueSource, values: number[], file: string): void {
  properties.forEach(({ name, type, lengthType }, column) => {
    values[column] = source.next(lengthType ?? type);
    if (!lengthType) return;
    if (!Number.isInteger(values[column]) || values[column] < 0) {
      throw new InputError(`a list ${quote(name)} has the length ${values[column]}. Export the file again.`, { file });
    }
    for (let item = 0; item < values[column]; item++) source.next(type);
  });
  source.endElement();
}

function binaryValues(body: Buffer, { format }: PlyHeader, file: string): ValueSource {
  const view = new DataView(body.buffer, body.byteOffset, body.length);
  const littleEndian = format === 'binary_little_endian';
  let offset = 0;
  return {
    next({ bytes, getter }) {
      offset += bytes;
      if (offset > body.length) throw cutShort(file);
      return view[getter](offset - bytes, littleEndian);
    },
    endElement() {},
  };
}

/** Each element has a line of its own, so that a missing value cannot shift all that follow. */
function asciiValues(body: Buffer, { lineCount }: PlyHeader, file: string): ValueSource {
  const lines = linesOf(body.toString('latin1'));
  let words: string[] | undefined;
  let line = 0;
  const fail = (problem: string): never => {
    throw new InputError(`${problem}. Correct this line or the header.`, { file, line });
  };
  return {
    next() {
      while (!words) {
        const { done, value } = lines.next();
        if (done) throw cutShort(file);
        line = lineCount + value.line;
        words = value.text.match(/\S+/g)?.reverse();
      }
      const word = words.pop() ?? fail('fewer values than the header has properties');
      return (
        parseNumber(word) ?? (/^[+-]?(nan|inf)$/i.test(word) ? Number.NaN : fail(`${quote(word)} is not a number`))
      );
    },
    endElement() {
      if (words?.length) fail('more values than the header has properties');
      words = undefined;
    },
  };
}

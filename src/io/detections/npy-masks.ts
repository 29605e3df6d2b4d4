import { encodeMask, type Mask } from '../../scene/mask.js';
import { InputError } from '../../support/errors.js';
import { checkSize } from '../image-size.js';
import { checkCount } from './source.js';

interface Header {
  /** Where the values start, in bytes. */
  readonly start: number;
  /** NumPy's code without its byte order, such as `b1` or `f4`. */
  readonly type: string;
  readonly littleEndian: boolean;
  readonly byColumns: boolean;
  readonly shape: readonly number[];
}

function parseHeader(bytes: Buffer, file: string): Header {
  if (bytes.length < 12 || bytes.toString('latin1', 0, 6) !== '\x93NUMPY') {
    throw new InputError('not a NumPy file. Write it with numpy.save.', { file });
  }
  const start = bytes[6] === 1 ? 10 + bytes.readUInt16LE(8) : 12 + bytes.readUInt32LE(8);
  const text = bytes.toString('latin1', 10, Math.min(start, 1000));
  const type = /'descr': *'([<>|=])([biu][1248]|f[48])'/.exec(text);
  const shape = /'shape': *\(([\d, L]*)\)/.exec(text);
  if (!type || !shape) throw new InputError('expected an array of booleans or numbers, not objects.', { file });
  return {
    start,
    type: type[2],
    littleEndian: type[1] !== '>',
    byColumns: /'fortran_order': *True/.test(text),
    shape: shape[1].match(/\d+/g)?.map(Number) ?? [],
  };
}

/** Whole numbers are inside unless 0; fractions are probabilities. */
function insideTest(values: Buffer, { type, littleEndian }: Header): (index: number) => boolean {
  const view = new DataView(values.buffer, values.byteOffset, values.length);
  if (type === 'f4') return (index) => view.getFloat32(4 * index, littleEndian) >= 0.5;
  if (type === 'f8') return (index) => view.getFloat64(8 * index, littleEndian) >= 0.5;
  if (type[1] === '1') return (index) => values[index] !== 0;
  if (type[1] === '2') return (index) => view.getUint16(2 * index) !== 0;
  if (type[1] === '4') return (index) => view.getUint32(4 * index) !== 0;
  return (index) => view.getUint32(8 * index) !== 0 || view.getUint32(8 * index + 4) !== 0;
}

/** The masks in the bytes of a `.npy` file of shape N×H×W or N×1×H×W. */
export function parseNpyMasks(bytes: Buffer, file: string): Mask[] {
  const header = parseHeader(bytes, file);
  const { shape } = header;
  if (shape[0] === 0) return [];
  if (shape.length !== 3 && !(shape.length === 4 && shape[1] === 1)) {
    throw new InputError(`has the shape (${shape.join(', ')}). Expected (masks, height, width).`, { file });
  }
  const count = shape[0];
  const [height, width] = shape.slice(-2);
  checkSize({ width, height }, { file });
  checkCount(count, { file });
  const values = bytes.subarray(header.start);
  if (values.length < count * height * width * Number(header.type[1])) {
    throw new InputError(`is too short for its shape (${shape.join(', ')}). Was it cut short?`, { file });
  }
  const inside = insideTest(values, header);
  const [perMask, perRow, perColumn] = header.byColumns ? [1, count, count * height] : [height * width, width, 1];
  return Array.from({ length: count }, (_, mask) =>
    encodeMask(width, height, [0, 0, width, height], (x, y) => inside(mask * perMask + y * perRow + x * perColumn)),
  );
}

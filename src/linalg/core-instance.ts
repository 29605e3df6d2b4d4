import { CORE_BINARY } from './generated/core-binary.js';
import { coreScript } from './generated/core-script.js';

interface Memory {
  readonly buffer: ArrayBuffer;
}

export interface Instance {
  readonly exports: object;
  readonly memory: Memory;
}

const PAGE = 2 ** 16;
/** Growing is slow, while a page that is never touched costs nothing. */
const FIRST_PAGES = 64;

let compiled: WebAssembly.Module | undefined;
let isRefused = false;
/** The memory that was recycled last. Its pages are in place already, which makes a problem up to twice as fast. */
let spare: WeakRef<WebAssembly.Memory> | undefined;

export function compile(base64: string): WebAssembly.Module {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = text.charCodeAt(index);
  return new WebAssembly.Module(bytes);
}

function inWebAssembly(): Instance {
  compiled ??= compile(CORE_BINARY);
  const memory = spare?.deref() ?? new WebAssembly.Memory({ initial: FIRST_PAGES });
  spare = undefined;
  return { exports: new WebAssembly.Instance(compiled, { env: { memory } }).exports, memory };
}

/** The same code with plain kernels, compiled to JavaScript. It is about half as fast. */
export function inJavaScript(): Instance {
  let buffer = new ArrayBuffer(FIRST_PAGES * PAGE);
  const memory = {
    get buffer(): ArrayBuffer {
      return buffer;
    },
    /** As WebAssembly does when it grows, this empties the views of the old buffer. */
    set buffer(larger: ArrayBuffer) {
      structuredClone(buffer, { transfer: [buffer] });
      buffer = larger;
    },
  };
  return { exports: coreScript({ env: { memory } }), memory };
}

/**
 * The code of assembly/ with a memory of its own. WebAssembly may be refused: by a page's content policy, by an old
 * browser, or by a limit on virtual memory (`ulimit -v`), of which each instance reserves 10 GiB.
 */
export function instantiate(): Instance {
  try {
    if (!isRefused) return inWebAssembly();
  } catch {
    // Each refusal of memory costs several full garbage collections.
    isRefused = true;
  }
  return inJavaScript();
}

/** Offers a memory that is no longer used to the next instance. */
export function recycle(memory: Memory): void {
  if (!isRefused && memory instanceof WebAssembly.Memory) spare = new WeakRef(memory);
}

import { once } from 'node:events';
import { createRequire } from 'node:module';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import type * as ort from 'onnxruntime-common';
import { discard } from '../support/discard.js';
import { messageOf } from '../support/errors.js';
import { giveWay } from './give-way.js';
import { fillPlanes, type ImageTensor } from './image-planes.js';

/** A tensor as plain data, so that it can cross between threads. */
export interface Tensor {
  readonly type: 'float32' | 'float64' | 'int32' | 'int64' | 'uint8' | 'bool';
  readonly dims: readonly number[];
  readonly data: Float32Array | Float64Array | Int32Array | BigInt64Array | Uint8Array;
}

export type Tensors = Readonly<Record<string, Tensor>>;
export type Inputs = Readonly<Record<string, Tensor | ImageTensor>>;

/** Each a path or a file's content. They are a worker's first message. */
export type Networks = readonly (string | Uint8Array<ArrayBuffer>)[];

export interface WorkerSettings {
  readonly device: string;
  readonly threads: number;
}

export interface RunRequest {
  /** An index into the networks. */
  readonly network: number;
  readonly inputs: Inputs;
}

export interface Runtime {
  readonly name: 'onnxruntime-node' | 'onnxruntime-web';
  readonly version: string;
  /** Why the native runtime, though wanted, is not in use. */
  readonly nativeFailure?: string;
}

export type Reply<Value> = { readonly value: Value } | { readonly error: string };

type Library = Pick<typeof ort, 'InferenceSession' | 'Tensor' | 'env'>;

async function loadLibrary({ device, threads }: WorkerSettings): Promise<[Library, Runtime]> {
  let nativeFailure: string | undefined;
  if (device !== 'wasm') {
    try {
      // Unlike `import`, this lets the project compile without the optional package, and needs no scan of its exports.
      const name = 'onnxruntime-node';
      const native: Library = createRequire(import.meta.url)(name);
      return [native, { name, version: native.env.versions.common }];
    } catch (error) {
      nativeFailure = messageOf(error).split('\n')[0];
      if (device !== 'cpu') throw new Error(`onnxruntime-node could not be loaded (${nativeFailure})`);
    }
  }
  const web: Library = await import('onnxruntime-web');
  web.env.wasm.numThreads = threads;
  return [web, { name: 'onnxruntime-web', version: web.env.versions.common, nativeFailure }];
}

/** Tells the parent while this thread is in the runtime; once the process is exiting, never enters it. */
async function guarded<Value>(gate: Int32Array, work: () => Promise<Value>): Promise<Value> {
  Atomics.add(gate, 0, 1);
  try {
    if (Atomics.load(gate, 1)) throw new Error('the process is exiting');
    return await work();
  } finally {
    Atomics.sub(gate, 0, 1);
    Atomics.notify(gate, 0);
  }
}

async function serve(port: MessagePort, { gate, ...settings }: WorkerSettings & { gate: Int32Array }): Promise<void> {
  const [library, runtime] = await guarded(gate, () => loadLibrary(settings));
  // Failures reach the user as exceptions; the runtime's own log would repeat them.
  library.env.logLevel = 'fatal';
  const options: ort.InferenceSession.SessionOptions = {
    executionProviders: [runtime.name === 'onnxruntime-web' ? 'wasm' : settings.device],
    intraOpNumThreads: settings.threads,
    // Planning the memory ahead gains no time here, and makes MobileSAM's peak half as large again.
    enableMemPattern: false,
    logSeverityLevel: 4,
    // Idle threads would otherwise spin on the cores that the video decoder and the other session need.
    extra: { session: { intra_op: { allow_spinning: '0' } } },
  };
  const sessions: ort.InferenceSession[] = [];
  const [networks] = (await once(port, 'message')) as [Networks];
  for (const network of networks) {
    const { create } = library.InferenceSession;
    // `create` has an overload for each type, and none for their union.
    sessions.push(
      await guarded(gate, () => (typeof network === 'string' ? create(network, options) : create(network, options))),
    );
    if (typeof network !== 'string') discard(network.buffer);
  }

  // The thread that tracks is the one that everything waits for.
  giveWay(6);
  const planes: Float32Array[] = [];
  port.on('message', async ({ network, inputs }: RunRequest) => {
    try {
      const feeds = mapValues(inputs, (input) => {
        if ('data' in input) return new library.Tensor(input.type, input.data, input.dims);
        planes[network] = fillPlanes(input, planes[network]);
        return new library.Tensor(planes[network], input.dims);
      });
      const results = await guarded(gate, () => sessions[network].run(feeds));
      for (const input of Object.values(inputs)) discard(('data' in input ? input : input.image).data.buffer);
      const value = mapValues(results, ({ type, data, dims }) => ({ type, data, dims }) as Tensor);
      const buffers = new Set(Object.values(value).map(({ data }) => data.buffer as ArrayBuffer));
      port.postMessage({ value } satisfies Reply<Tensors>, [...buffers]);
    } catch (error) {
      port.postMessage({ error: messageOf(error) } satisfies Reply<Tensors>);
    }
  });
  port.postMessage({ value: runtime } satisfies Reply<Runtime>);
}

function mapValues<From, To>(record: Readonly<Record<string, From>>, change: (value: From) => To): Record<string, To> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value)]));
}

if (parentPort)
  await serve(parentPort, workerData).catch((error) => parentPort?.postMessage({ error: messageOf(error) }));

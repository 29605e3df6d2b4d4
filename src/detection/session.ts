import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import PQueue from 'p-queue';
import { IS_BUILT, packageFile } from '../support/package-files.js';
import type { Inputs, Networks, Reply, RunRequest, Runtime, Tensors, WorkerSettings } from './session-worker.js';

/** ONNX Runtime's own complaint about a model or a device. */
export class RuntimeFailure extends Error {}

/**
 * ONNX networks on worker threads. ONNX Runtime blocks the thread that calls it, so this is what lets decoding and
 * pre- and post-processing go on meanwhile. Each worker holds its own copy of every network.
 *
 * @example
 * const pool = await SessionPool.open({ device: 'cpu', threads: 1 }, 2, () => ['model.onnx']);
 * const outputs = await pool.run(0, { images: tensor });
 * await pool.close();
 */
export class SessionPool {
  readonly runtime: Runtime;
  readonly size: number;
  readonly #idle: Worker[];
  readonly #queue: PQueue;
  #closed = false;

  private constructor(workers: Worker[], runtime: Runtime) {
    this.runtime = runtime;
    this.size = workers.length;
    this.#idle = workers;
    this.#queue = new PQueue({ concurrency: workers.length });
    // A thread that has died would never answer again.
    for (const worker of workers)
      worker.on('error', () => {
        this.#closed = true;
      });
  }

  /** `prepare` runs while the threads start. It gives each network's path or content. */
  static async open(
    settings: WorkerSettings,
    size: number,
    prepare: () => readonly (string | Uint8Array)[],
  ): Promise<SessionPool> {
    const workers = Array.from({ length: size }, () => startWorker(settings));
    const starts = workers.map((worker) => nextReply<Runtime>(worker));
    let networks: ReturnType<typeof prepare> = [];
    try {
      try {
        networks = prepare();
      } finally {
        // Even with nothing, since a thread can be stopped only once it has answered.
        for (const worker of workers) send(worker, networks);
      }
      return new SessionPool(workers, (await Promise.all(starts))[0]);
    } catch (error) {
      await Promise.allSettled(starts);
      await Promise.all(workers.map((worker) => worker.terminate()));
      throw error;
    }
  }

  /** Later networks go first, so that images are finished in the order in which they were begun. */
  run(network: number, inputs: Inputs): Promise<Tensors> {
    const task = async (): Promise<Tensors> => {
      const worker = this.#closed ? undefined : this.#idle.pop();
      if (!worker) throw new Error('the detector is closed');
      try {
        worker.postMessage({ network, inputs } satisfies RunRequest);
        return await nextReply<Tensors>(worker);
      } finally {
        this.#idle.push(worker);
      }
    };
    return this.#queue.add(task, { priority: network });
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#queue.onIdle();
    await Promise.all(this.#idle.splice(0).map((worker) => worker.terminate()));
  }
}

/** How many threads are inside the runtime, and whether the process is exiting. */
const gate = new Int32Array(new SharedArrayBuffer(8));

/** Stopping a thread in the middle of a native call aborts the whole process, so `process.exit` has to wait for it. */
function drainAtExit(): void {
  Atomics.store(gate, 1, 1);
  for (let busy = Atomics.load(gate, 0); busy > 0; busy = Atomics.load(gate, 0)) {
    if (Atomics.wait(gate, 0, busy, 30_000) === 'timed-out') return;
  }
}

function startWorker(settings: WorkerSettings): Worker {
  process.off('exit', drainAtExit).on('exit', drainAtExit);
  // The parent's flags are not passed on: some, such as --input-type, keep a worker from starting.
  const options = { workerData: { ...settings, gate }, execArgv: [] };
  if (IS_BUILT) return new Worker(packageFile('dist/detection/session-worker.js'), options);
  // Run from source, the thread needs a TypeScript loader of its own.
  const loader = JSON.stringify(import.meta.resolve('tsx/esm/api'));
  const entry = JSON.stringify(new URL('session-worker.ts', import.meta.url));
  return new Worker(`import(${loader}).then((tsx) => (tsx.register(), import(${entry})))`, { ...options, eval: true });
}

/** A copy that is handed over costs half of one that is posted. */
function send(worker: Worker, networks: readonly (string | Uint8Array)[]): void {
  const own: Networks = networks.map((network) => (typeof network === 'string' ? network : new Uint8Array(network)));
  worker.postMessage(
    own,
    own.flatMap((network) => (typeof network === 'string' ? [] : [network.buffer])),
  );
}

async function nextReply<Value>(worker: Worker): Promise<Value> {
  // Only a busy worker keeps the process alive, so a detector that nobody closed doesn't hang it.
  worker.ref();
  const [reply] = (await once(worker, 'message')) as [Reply<Value>];
  worker.unref();
  if ('error' in reply) throw new RuntimeFailure(reply.error.replace(/\s+/g, ' ').trim());
  return reply.value;
}

import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from 'node:worker_threads';
import { InputError } from '../../support/errors.js';
import { IS_BUILT, packageFile } from '../../support/package-files.js';
import type { Order, Report } from './worker.js';

type Unasked = Extract<Report, { tracked: number } | { news: unknown }>;

function startWorker(port: MessagePort): Worker {
  // The parent's flags are not passed on: some, such as --input-type, keep a worker from starting.
  const options = { workerData: { port }, transferList: [port], execArgv: [] };
  if (IS_BUILT) return new Worker(packageFile('dist/cli/stream-worker.js'), options);
  const [loader, entry] = [import.meta.resolve('tsx/esm/api'), new URL('worker.ts', import.meta.url)].map((url) =>
    JSON.stringify(url),
  );
  return new Worker(`import(${loader}).then((tsx) => (tsx.register(), import(${entry})))`, { ...options, eval: true });
}

/**
 * The thread of `worker.ts`. Once it has failed, every call throws that failure.
 *
 * @example
 * const thread = new Thread();
 * try { await thread.ask({ save: { journal, out } }); } finally { await thread.close(); }
 */
export class Thread {
  onReport: (report: Unasked) => void = () => {};
  readonly #worker: Worker;
  readonly #port: MessagePort;
  readonly #asked: { resolve: (answer: never) => void; reject: (error: Error) => void }[] = [];
  #failure?: Error;

  constructor() {
    const { port1, port2 } = new MessageChannel();
    this.#port = port1.on('message', (report) => this.#receive(report));
    this.#worker = startWorker(port2).on('error', (error) => this.#fail(error));
    // Only an open question keeps the process alive, so a stream that nobody closed doesn't hang it.
    this.#port.unref();
    this.#worker.unref();
  }

  /** The `given` memory is of no use here afterwards. */
  send(order: Order, given?: Uint8Array): void {
    if (this.#failure) throw this.#failure;
    this.#port.postMessage(order, given ? [given.buffer as ArrayBuffer] : []);
  }

  ask<Answer>(order: Order): Promise<Answer> {
    return new Promise((resolve, reject) => {
      this.send(order);
      this.#asked.push({ resolve, reject });
      this.#worker.ref();
    });
  }

  /** Takes the reports that have come, without waiting for the event loop. */
  poll(): void {
    for (let next = receiveMessageOnPort(this.#port); next; next = receiveMessageOnPort(this.#port))
      this.#receive(next.message);
  }

  async close(): Promise<void> {
    this.#fail(new Error('the stream is closed'));
    this.#port.close();
    await this.#worker.terminate();
  }

  #receive(report: Report): void {
    if ('failure' in report) {
      const { failure, isInput, code } = report;
      this.#fail(isInput ? new InputError(failure.message) : Object.assign(failure, code && { code }));
    } else if ('answer' in report) {
      this.#asked.shift()?.resolve(report.answer as never);
      if (this.#asked.length === 0) this.#worker.unref();
    } else this.onReport(report);
  }

  #fail(error: Error): void {
    this.#failure ??= error;
    for (const { reject } of this.#asked.splice(0)) reject(this.#failure);
    this.#worker.unref();
  }
}

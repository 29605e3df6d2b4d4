import { randomUUID } from 'node:crypto';
import type { Change } from '../../viewer/live/updates.js';

const COMMA = Buffer.from(',');

/**
 * The newest word on each topic, as JSON that all readers share. A notice takes the place of the last one on its
 * topic, so what a reader is owed never exceeds the whole state, however long it stayed away.
 *
 * @example
 * board.post('frame', { frame });
 * const pieces = board.since(version);
 */
export class Board {
  readonly run = randomUUID();
  readonly #notices = new Map<string, { readonly version: number; readonly json: Buffer }>();
  readonly #onPost: () => void;
  #version = 0;

  constructor(onPost: () => void) {
    this.#onPost = onPost;
  }

  get version(): number {
    return this.#version;
  }

  /** Text is taken as the JSON of a change. */
  post(topic: string, change: Change | string): void {
    const json = Buffer.from(typeof change === 'string' ? change : JSON.stringify(change));
    if (this.#notices.get(topic)?.json.equals(json)) return;
    this.#notices.delete(topic);
    this.#notices.set(topic, { version: ++this.#version, json });
    this.#onPost();
  }

  withdraw(topic: string): void {
    this.#notices.delete(topic);
  }

  /** The JSON of an `Update`, in pieces that are not copied. */
  since(version: number): Buffer[] {
    const news = [...this.#notices.values()].filter((notice) => notice.version > version);
    return [
      Buffer.from(`{"run":"${this.run}","version":${this.#version},"changes":[`),
      ...news.flatMap(({ json }) => [COMMA, json]).slice(1),
      Buffer.from(']}'),
    ];
  }
}

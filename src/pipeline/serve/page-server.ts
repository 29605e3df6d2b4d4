import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { InputError } from '../../support/errors.js';
import { UPDATES_PATH } from '../../viewer/live/updates.js';
import { Board } from './board.js';

const LOOPBACK = '127.0.0.1';
/** Answers that are awaited or on their way. Each may keep one state from being freed, so they bound the memory. */
const MOST_ANSWERS = 16;
const MOST_CONNECTIONS = 64;
/** A page that waits this long is told that nothing is new, and one that reads nothing for twice as long is cut off. */
const PATIENCE_MS = 15_000;
/** A page counts as open for this long after its last question. */
const WATCHED_MS = 2000;
/** How long pages get to fetch the last notice. */
const FAREWELL_MS = 5000;

const HEADERS = {
  'Cache-Control': 'no-store',
  'Content-Security-Policy': "frame-ancestors 'none'",
  'Cross-Origin-Resource-Policy': 'same-origin',
  'X-Content-Type-Options': 'nosniff',
};

function answer(response: ServerResponse, status: number, type: string, pieces: readonly Buffer[]): void {
  const length = pieces.reduce((total, piece) => total + piece.length, 0);
  response.writeHead(status, { ...HEADERS, 'Content-Type': `${type}; charset=utf-8`, 'Content-Length': length });
  response.cork();
  for (const piece of pieces) response.write(piece);
  response.end();
}

const refuse = (response: ServerResponse, status: number, why: string): void =>
  answer(response, status, 'text/plain', [Buffer.from(`${why}\n`)]);

/**
 * Any web site can make a browser send requests to loopback, or point a name of its own at it. `Host` shows the
 * second, and `Origin` or `Sec-Fetch-Site` the first. A link to the page is harmless: its site cannot read the page.
 */
function isOwn({ headers, url }: IncomingMessage, port: number): boolean {
  const { host = '', origin, 'sec-fetch-site': site = 'none', 'sec-fetch-dest': destination } = headers;
  const hosts = [LOOPBACK, 'localhost'].map((name) => new URL(`http://${name}:${port}`).host);
  return (
    hosts.includes(host.toLowerCase()) &&
    (origin === undefined || origin === `http://${host}`) &&
    (site === 'none' || site === 'same-origin' || (url === '/' && destination === 'document'))
  );
}

/**
 * Serves one page and its board to this computer. It reads no file and takes no command.
 *
 * @example
 * const server = new PageServer(html);
 * await server.listen(0);
 * server.board.post('frame', { frame });
 */
export class PageServer {
  readonly board = new Board(() => this.#wakeSoon());
  readonly #page: Buffer;
  readonly #server: Server = createServer((request, response) => this.#handle(request, response));
  readonly #answers = new Set<ServerResponse>();
  /** Each answers one page that is up to date. */
  readonly #waiting = new Set<() => void>();
  /** The same for pages that nobody can see. They wait for the end, and cost nothing until then. */
  readonly #hidden = new Set<() => void>();
  /** The version that each page was last sent, and when, by the name that the page gave itself. */
  readonly #pages = new Map<string, { readonly version: number; readonly at: number }>();
  #port = 0;
  #waking = false;
  #closing = false;

  constructor(html: string) {
    this.#page = Buffer.from(html);
    Object.assign(this.#server, { maxConnections: MOST_CONNECTIONS, timeout: 2 * PATIENCE_MS });
  }

  get url(): string {
    return `http://${LOOPBACK}:${this.#port}/`;
  }

  get isWatched(): boolean {
    return this.#waiting.size > 0 || [...this.#pages.values()].some(({ at }) => performance.now() - at < WATCHED_MS);
  }

  /** Port 0 is any free one. */
  async listen(port: number): Promise<void> {
    const cure = 'Name another, or leave it out to get a free one.';
    if (!Number.isInteger(port) || port < 0 || port > 65_535) throw new InputError(`${port} is not a port. ${cure}`);
    try {
      await once(this.#server.listen(port, LOOPBACK), 'listening');
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code !== 'EADDRINUSE' && code !== 'EACCES') throw error;
      throw new InputError(`port ${port} is ${code === 'EACCES' ? 'reserved' : 'in use'}. ${cure}`);
    }
    this.#port = (this.#server.address() as AddressInfo).port;
  }

  /** Gives the open pages a moment to catch up first. */
  async close(): Promise<void> {
    this.#closing = true;
    for (const send of [...this.#hidden]) send();
    const deadline = performance.now() + FAREWELL_MS;
    const isOwed = (): boolean =>
      this.#answers.size > this.#waiting.size ||
      this.#waking ||
      [...this.#pages.values()].some(
        ({ version, at }) => version < this.board.version && performance.now() - at < FAREWELL_MS,
      );
    while (isOwed() && performance.now() < deadline) await sleep(20);
    const closed = new Promise((resolve) => this.#server.close(resolve));
    this.#server.closeAllConnections();
    await closed;
  }

  #handle(request: IncomingMessage, response: ServerResponse): void {
    const [path, query] = (request.url ?? '').split('?');
    if (!isOwn(request, this.#port)) refuse(response, 403, `Open ${this.url} in the browser.`);
    else if (path !== '/' && path !== UPDATES_PATH) refuse(response, 404, 'There is only the map here.');
    else if (request.method !== 'GET') refuse(response.setHeader('Allow', 'GET'), 405, 'The map can only be read.');
    else if (this.#answers.size >= MOST_ANSWERS) refuse(response, 503, 'Too many pages are open. Close some.');
    else {
      this.#answers.add(response.once('close', () => this.#answers.delete(response)));
      if (path === '/') answer(response, 200, 'text/html', [this.#page]);
      else this.#update(new URLSearchParams(query), response);
    }
  }

  #update(query: URLSearchParams, response: ServerResponse): void {
    const since = query.get('run') === this.board.run ? Number(query.get('since')) || 0 : 0;
    const queue = query.has('hidden') && !this.#closing ? this.#hidden : this.#waiting;
    const stopWaiting = (): void => {
      clearTimeout(timer);
      queue.delete(send);
    };
    const send = (): void => {
      stopWaiting();
      const page = query.get('page') ?? '';
      this.#pages.delete(page);
      this.#pages.set(page, { version: this.board.version, at: performance.now() });
      if (queue === this.#hidden) this.#pages.delete(page);
      if (this.#pages.size > MOST_ANSWERS) this.#pages.delete([...this.#pages.keys()][0]);
      answer(response, 200, 'application/json', this.board.since(since));
    };
    const timer = setTimeout(send, PATIENCE_MS);
    queue.add(send);
    response.once('close', stopWaiting);
    if (queue === this.#waiting && since < this.board.version) send();
  }

  /** Not at once, so that the poster never pays for a socket, and notices that come together go together. */
  #wakeSoon(): void {
    if (this.#waking || this.#waiting.size === 0) return;
    this.#waking = true;
    setImmediate(() => {
      this.#waking = false;
      for (const send of [...this.#waiting]) send();
    });
  }
}

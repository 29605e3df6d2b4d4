import { type ChildProcess, spawn } from 'node:child_process';
import { accessSync, chmodSync, constants, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { delimiter, join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { InputError } from '../../support/errors.js';

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** The binary of the optional `@ffmpeg-installer/ffmpeg`, if it is there. */
export function packagedFfmpeg(): string | undefined {
  try {
    const { path } = createRequire(import.meta.url)('@ffmpeg-installer/ffmpeg') as { path: string };
    // Its install script does only this, and many package managers skip such scripts.
    if (!isExecutable(path)) chmodSync(path, 0o755);
    return path;
  } catch {
    return undefined;
  }
}

/** `GAPSLAM_FFMPEG`, else the first on PATH, else the packaged one. */
export function findFfmpeg(): string {
  const chosen = process.env.GAPSLAM_FFMPEG;
  if (chosen && !isExecutable(chosen)) throw new InputError(`GAPSLAM_FFMPEG is ${chosen}, which is not a program.`);
  const name = process.platform === 'win32' ? 'ffmpeg.exe' : 'ffmpeg';
  const folders = (process.env.PATH ?? '').split(delimiter).filter((folder) => folder !== '');
  const found = chosen || folders.map((folder) => join(folder, name)).find(isExecutable) || packagedFfmpeg();
  if (found) return found;
  throw new InputError(
    'Reading a video needs ffmpeg. Install it, set GAPSLAM_FFMPEG to it, or give a folder of frames.',
  );
}

/**
 * Opens a file with the times that it stores. The prefix keeps a leading dash or a colon from being read as an option
 * or a protocol, and the whitelist keeps a playlist that poses as a video off the network.
 * A `header` is an MP4 index that stands in for the file's own.
 */
export function inputArguments(path: string, header?: string): string[] {
  const file = `file:${resolve(path)}`;
  const [protocols, input] = header ? ['file,concat', `concat:file:${resolve(header)}|${file}`] : ['file', file];
  return ['-copyts', '-noautorotate', '-protocol_whitelist', protocols, ...(header ? ['-f', 'mov'] : []), '-i', input];
}

/**
 * One run of ffmpeg. Its file descriptor 3 is a pipe that is read and discarded: an output to it is a heartbeat,
 * whose next write fails, and so ends ffmpeg, once this process is gone.
 *
 * @example
 * const ffmpeg = new Ffmpeg(['-version'], (line) => console.error(line));
 * try { for await (const chunk of ffmpeg.output) process.stdout.write(chunk); } finally { await ffmpeg.stop(); }
 */
export class Ffmpeg {
  readonly output: Readable;
  /** What it writes to `pipe:4`. */
  readonly secondOutput: Readable;
  readonly #child: ChildProcess;
  readonly #closed: Promise<number | null>;
  #failure?: Error;

  constructor(args: readonly string[], onLog: (line: string) => void, signal?: AbortSignal) {
    signal?.throwIfAborted();
    this.#child = spawn(findFfmpeg(), ['-hide_banner', '-nostdin', '-nostats', ...args], {
      stdio: ['ignore', 'pipe', 'pipe', 'pipe', 'pipe'],
      env: { ...process.env, AV_LOG_FORCE_NOCOLOR: '1' },
      windowsHide: true,
      signal,
      killSignal: 'SIGKILL',
    });
    const [, output, log, heartbeat, secondOutput] = this.#child.stdio as Readable[];
    this.output = output;
    this.secondOutput = secondOutput;
    heartbeat.resume();
    createInterface({ input: log }).on('line', onLog);
    this.#child.on('error', (error) => {
      this.#failure = signal?.aborted ? signal.reason : error;
    });
    this.#closed = new Promise((done) => this.#child.on('close', done));
  }

  /** Whether ffmpeg, having ended, was content. Throws if it was stopped from outside, which says nothing of the file. */
  async succeeded(): Promise<boolean> {
    const status = await this.#closed;
    if (this.#failure) throw this.#failure;
    if (status === null || status === 255)
      throw new Error(`ffmpeg was stopped (${this.#child.signalCode ?? 'a signal'}).`);
    return status === 0;
  }

  /** Resolves once the process is gone. */
  async stop(): Promise<void> {
    this.#child.kill('SIGKILL');
    this.output.destroy();
    this.secondOutput.destroy();
    await this.#closed;
  }
}

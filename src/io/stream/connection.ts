import { type ChildProcess, spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import type { Image } from '../../support/image.js';
import type { Size } from '../image-size.js';
import { Blocks } from '../video/blocks.js';
import { Ffmpeg, findFfmpeg } from '../video/ffmpeg.js';
import { type CameraMode, cameraArguments } from './cameras.js';
import { hideSecrets, type Source } from './source.js';

export interface StampedImage {
  /** Seconds, as the stream has them. NaN if it has none. */
  readonly stamp: number;
  readonly image: Image;
}

export interface ConnectionOptions extends CameraMode {
  /** Larger frames are reduced to this area. */
  readonly maxPixels: number;
  /** The size that frames must have, whatever the stream's. */
  readonly fixedSize?: Size;
  readonly ignoreRotation?: boolean;
  /** Pixels that nobody needs any more, to be filled again. */
  readonly spare?: Uint8Array[];
}

/** What ffmpeg logs of a frame. */
interface Note extends Size {
  readonly stamp: number;
}

/** With neither `file` nor `pipe`, a playlist from the network can't reach into this machine. */
const NETWORK_PROTOCOLS = 'rtsp,rtsps,rtmp,rtmps,http,https,httpproxy,srt,tcp,udp,rtp,srtp,tls,crypto';
const FRAME_NOTE = /\bn: *\d+ +pts: *(\S+) +pts_time.* s:(\d+)x(\d+)/;
/** The lines of the log that describe the streams, and tell of no fault. */
const CHATTER =
  /^(\s|Input #|Output #|Stream mapping|Press |frame=|video:|Conversion failed|Exiting)|showinfo|swscaler/;
const LAST_LINES = 2;

async function inputOf({ kind, address }: Source, mode: CameraMode): Promise<string[]> {
  if (kind === 'camera') return cameraArguments(address, mode);
  if (kind !== 'network') return ['-protocol_whitelist', address.split(':')[0], '-i', address];
  // Over UDP, a busy moment here would lose packets and smear the picture.
  const transport = address.startsWith('rtsp:') ? ['-rtsp_flags', 'prefer_tcp'] : [];
  return ['-protocol_whitelist', NETWORK_PROTOCOLS, ...transport, '-i', address];
}

/** Whether ffmpeg is 5.1 or newer. */
async function isModern(): Promise<boolean> {
  const ffmpeg = new Ffmpeg(['-version'], () => {});
  const listing = await ffmpeg.output.toArray().finally(() => ffmpeg.stop());
  const [, major, minor] = (/libavformat +(\d+)\. *(\d+)/.exec(listing.join('')) ?? []).map(Number);
  return major > 59 || (major === 59 && minor >= 27);
}

async function argumentsOf(source: Source, options: ConnectionOptions): Promise<string[]> {
  const { maxPixels, fixedSize, ignoreRotation } = options;
  const modern = await isModern();
  const side = (length: string): string => `'round(${length}*min(1,sqrt(${maxPixels}/(iw*ih))))'`;
  const size = fixedSize ? `${fixedSize.width}:${fixedSize.height}` : `${side('iw')}:${side('ih')}`;
  const filters = ['settb=1/1000000', `scale=${size}`, 'format=rgb24', modern ? 'showinfo=checksum=0' : 'showinfo'];
  return [
    ...['-hide_banner', '-nostdin', '-nostats'],
    // By default ffmpeg studies five seconds before the first frame, and holds back a frame for each of its threads.
    ...['-analyzeduration', '100000', '-fpsprobesize', '0', '-thread_type', 'slice', '-filter_threads', '1'],
    ...(ignoreRotation ? ['-noautorotate'] : []),
    ...(await inputOf(source, options)),
    ...['-map', '0:V:0', '-vf', filters.join(','), modern ? '-fps_mode' : '-vsync', 'passthrough'],
    ...['-threads', '1', '-flush_packets', '1', '-f', 'rawvideo', 'pipe:1'],
  ];
}

/**
 * One run of ffmpeg on a live source. Its frames are RGB, and all have the size of the first.
 *
 * @example
 * const connection = await Connection.open(parseSource('0'), { maxPixels: 1280 * 720 });
 * try { for await (const { stamp, image } of connection.frames()) show(image); } finally { await connection.close(); }
 */
export class Connection {
  /** Seconds, where the source states how long it is. */
  duration?: number;
  /** The size of the frames before they were reduced. */
  sourceSize?: Size;
  /** Whether the frames are bare pictures, whose stamps ffmpeg has made up. */
  isUntimed = false;
  readonly #child: ChildProcess;
  readonly #closed: Promise<unknown>;
  readonly #spare?: Uint8Array[];
  readonly #announced: Note[] = [];
  readonly #news = new EventEmitter();
  #isLogging = true;
  #complaints: string[] = [];

  private constructor(source: Source, args: readonly string[], spare?: Uint8Array[]) {
    this.#spare = spare;
    // FFREPORT would have ffmpeg write its command line, password and all, to a file.
    const { FFREPORT: _, ...env } = process.env;
    this.#child = spawn(findFfmpeg(), args, {
      stdio: [source.address === 'pipe:0' ? 'inherit' : 'ignore', 'pipe', 'pipe'],
      env: { ...env, AV_LOG_FORCE_NOCOLOR: '1' },
      windowsHide: true,
    });
    this.#closed = new Promise((done) => this.#child.on('close', done));
    this.#child.on('error', (error) => this.#complaints.push(error.message));
    createInterface({ input: this.#child.stderr as Readable })
      .on('line', (line) => {
        this.#read(line, source);
        this.#news.emit('line');
      })
      .on('close', () => {
        this.#isLogging = false;
        this.#news.emit('line');
      });
  }

  static async open(source: Source, options: ConnectionOptions): Promise<Connection> {
    return new Connection(source, await argumentsOf(source, options), options.spare);
  }

  /** ffmpeg's last words since the last frame, with no secret in them. */
  get complaint(): string {
    return this.#complaints.join('; ');
  }

  /** Ends when ffmpeg does. ffmpeg waits while a frame is not taken. */
  async *frames(): AsyncGenerator<StampedImage> {
    const size = await this.#nextNote();
    const blocks = size && new Blocks(this.#child.stdout as Readable, 3 * size.width * size.height, this.#spare);
    for (let data = await blocks?.next(); size && data; data = await blocks?.next()) {
      const { stamp = Number.NaN } = (await this.#nextNote()) ?? {};
      this.#announced.shift();
      this.#complaints = [];
      yield { stamp, image: { width: size.width, height: size.height, channels: 3, data } };
    }
    await this.#closed;
  }

  /** Makes `frames` end, and resolves once the process is gone. */
  async close(): Promise<void> {
    this.#child.kill('SIGKILL');
    this.#child.stdout?.destroy();
    await this.#closed;
  }

  /** A frame's note is written before its pixels, but travels through another pipe. */
  async #nextNote(): Promise<Note | undefined> {
    while (this.#announced.length === 0 && this.#isLogging) await once(this.#news, 'line');
    return this.#announced[0];
  }

  #read(line: string, source: Source): void {
    // Indented lines are the banner, which quotes the stream's own metadata.
    const note = line.startsWith(' ') ? undefined : FRAME_NOTE.exec(line);
    if (note) this.#announced.push({ stamp: Number(note[1]) / 1e6, width: Number(note[2]), height: Number(note[3]) });
    this.isUntimed ||= /^Input #0, (mp?jpeg|image2pipe|\w+_pipe),/.test(line);
    const duration = /^ {2}Duration: (\d+):(\d+):([\d.]+)/.exec(line);
    if (duration) this.duration ??= duration.slice(1).reduce((total, part) => 60 * total + Number(part), 0);
    const size = /^ +Stream #.*: Video: .*?, (\d+)x(\d+)/.exec(line);
    if (size) this.sourceSize ??= { width: Number(size[1]), height: Number(size[2]) };
    if (line === '' || CHATTER.test(line)) return;
    const said = hideSecrets(line.replace(/^(\[[^\]]* @ [^\]]*\] )+/, ''), source)
      .replace(`${source.name}: `, '')
      .replace(/^pipe:0?: /, '')
      .replace(/[.\s]+$/, '');
    this.#complaints = [...new Set([...this.#complaints, said])].slice(-LAST_LINES);
  }
}

import { Load } from '../../io/stream/pacing.js';
import { parseSource, type Source } from '../../io/stream/source.js';
import type { StreamTrouble } from '../../io/stream/stream-frames.js';
import type { RunResult } from '../run/options.js';
import { openSession } from '../stream/open-stream.js';
import type { Session } from '../stream/session.js';
import { holdsStream } from '../stream/stream-folder.js';
import type { Audience } from './audience.js';
import { type Footage, openFootage, titleOf } from './footage.js';
import type { LiveOptions } from './options.js';
import { Transcript } from './transcript.js';

/** The share of the frames that may be left out before that is worth a warning. */
const NOTABLE_SHARE = 0.05;

function overloadWarning({ frames, dropped, unmapped }: Session['counts']): string | undefined {
  if (dropped + unmapped <= NOTABLE_SHARE * frames) return undefined;
  const losses = `of ${frames} frames, ${dropped} were dropped, and the map was built without ${unmapped} more`;
  return `This computer did not keep up: ${losses}. Try a smaller picture, fewer frames a second, or --set tracker.features=300.`;
}

async function follow(
  source: Source,
  options: LiveOptions,
  transcript: Transcript,
  audience?: Audience,
): Promise<RunResult> {
  const {
    source: _source,
    size: _size,
    retry: _retry,
    serve: _serve,
    onLine: _onLine,
    onAddress: _onAddress,
    ...shared
  } = options;
  const ending = new AbortController();
  const end = (): void => ending.abort(options.signal?.reason);
  options.signal?.addEventListener('abort', end);
  let session: Session | undefined;
  const early: string[] = [];
  const warn = (message: string): void => (session ? session.warn(message) : void early.push(message));
  const onTrouble = (trouble: StreamTrouble): void => {
    transcript.addTrouble(trouble);
    if (audience) audience.state = trouble.state === 'resumed' ? undefined : 'stalled';
    if (trouble.state === 'resumed' || !session) options.onNotice?.(trouble.message);
    else warn(`At ${transcript.seconds.toFixed(1)} s, ${trouble.message}`);
  };
  const spare: Uint8Array[] = [];
  const opening = openFootage(source, options, { signal: ending.signal, warn, onTrouble, spare });
  // Its failure is thrown when the session asks for it.
  opening.catch(() => {});
  try {
    const onWarning = (message: string): void => {
      audience?.showWarning(message);
      options.onWarning?.(message);
    };
    const input = source.kind === 'file' ? source.address : undefined;
    const feed = { title: titleOf(source), realTime: true, detects: true, describe: (): Promise<Footage> => opening };
    session = await openSession({ ...shared, input, onWarning }, feed);
    options.signal?.throwIfAborted();
    for (const message of early) session.warn(message);
    transcript.watch(session);
    audience?.watch(session);
    options.onNotice?.(
      `Following ${source.name}. Move the camera sideways to start the map. Ctrl-C ends it and saves.`,
    );
    const load = new Load();
    const footage = await opening;
    try {
      for await (const frame of footage.frames) {
        transcript.beginFrame(frame.time);
        const pose = session.addFrame(load.isOver(frame.time) ? { time: frame.time } : frame);
        transcript.endFrame(pose);
        audience?.showFrame(frame, pose);
        spare[0] = frame.image.data;
      }
    } catch (error) {
      if (holdsStream(options.out))
        options.onWarning?.(`What was mapped is kept. To save it: gapslam live --out ${options.out}`);
      throw error;
    }
    await footage.close();
    if (audience) audience.state = 'finishing';
    const overload = overloadWarning(session.counts);
    if (overload) session.warn(overload);
    return await session.finish();
  } finally {
    options.signal?.removeEventListener('abort', end);
    end();
    await opening.then(({ close }) => close()).catch(() => {});
    await session?.close();
  }
}

/** `gapslam live`: maps a source until it ends, and writes the run folder. If `out` holds a session that was cut off, finishes that instead. */
export async function live(options: LiveOptions): Promise<RunResult> {
  const { out, force, onProgress, onWarning, onNotice } = options;
  const transcript = new Transcript(options.onLine);
  let audience: Audience | undefined;
  let result: RunResult | undefined;
  try {
    if (options.source === undefined || (holdsStream(out) && !force)) {
      const { recoverStream } = await import('../stream/conclude-stream.js');
      result = await recoverStream(out, { onProgress, onWarning, onNotice });
      if (options.source !== undefined)
        onWarning?.(`${out} held a session that was cut off, which is now saved. For a new one, choose another --out.`);
    } else {
      const source = parseSource(options.source);
      if (options.serve !== undefined)
        audience = await (await import('./audience.js')).Audience.open(options, titleOf(source));
      if (audience) options.onAddress?.(audience.url);
      result = await follow(source, options, transcript, audience);
    }
    transcript.end(result);
    return result;
  } finally {
    await audience?.close(result?.out);
  }
}

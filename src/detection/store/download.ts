import { messageOf } from '../../support/errors.js';
import { MAX_MODEL_BYTES } from '../model.js';

export interface DownloadOptions {
  /** How long the server may stay silent, before its answer or in the middle of it. */
  readonly patienceMs: number;
  readonly onProgress: (done: number, total?: number) => void;
  readonly signal?: AbortSignal;
}

/** `GAPSLAM_MODEL_MIRROR=none` keeps gapslam from downloading unasked. */
export const mayDownloadUnasked = (): boolean => process.env.GAPSLAM_MODEL_MIRROR !== 'none';

/** With GAPSLAM_MODEL_MIRROR set, files come from that address, under their own names. */
export function addressOf(url: string): string {
  const mirror = mayDownloadUnasked() && process.env.GAPSLAM_MODEL_MIRROR;
  return mirror ? mirror.replace(/\/+$/, '') + url.slice(url.lastIndexOf('/')) : url;
}

/** fetch says only "fetch failed", and keeps the reason in a chain of causes. */
function reasonOf(error: unknown): string {
  const cause = error instanceof AggregateError ? error.errors[0] : error instanceof Error ? error.cause : undefined;
  return (cause instanceof Error && reasonOf(cause)) || messageOf(error);
}

/** Through the proxy that `HTTPS_PROXY`, `HTTP_PROXY` and `NO_PROXY` name, which Node's own fetch ignores. */
export async function download(url: string, { patienceMs, onProgress, signal }: DownloadOptions): Promise<Uint8Array> {
  const { EnvHttpProxyAgent, fetch } = await import('undici');
  const timeout = { timeout: patienceMs };
  const dispatcher = new EnvHttpProxyAgent({ connect: timeout, proxyTls: timeout, requestTls: timeout });
  const silence = new AbortController();
  const watch = setTimeout(() => silence.abort(new Error(`no answer for ${patienceMs / 1000} s`)), patienceMs);
  try {
    const response = await fetch(url, {
      dispatcher,
      signal: AbortSignal.any([silence.signal, ...(signal ? [signal] : [])]),
    });
    if (!response.ok || !response.body)
      throw new Error(`the server answered ${response.status} ${response.statusText}`);
    const total = Number(response.headers.get('content-length')) || undefined;
    const chunks: Uint8Array[] = [];
    let done = 0;
    for await (const chunk of response.body as AsyncIterable<Uint8Array>) {
      watch.refresh();
      done += chunk.length;
      if (Math.max(done, total ?? 0) > MAX_MODEL_BYTES) throw new Error('it is larger than any model can be');
      chunks.push(chunk);
      onProgress(done, total);
    }
    return Buffer.concat(chunks);
  } catch (error) {
    throw new Error(reasonOf(error));
  } finally {
    clearTimeout(watch);
    await dispatcher.destroy();
  }
}

import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { InputError } from '../../support/errors.js';

/** Where live frames come from. */
export interface Source {
  /** A `pipe` can be read only once. A `file` is a recording, and has a reader of its own. */
  readonly kind: 'camera' | 'network' | 'pipe' | 'file';
  /** What to open. It may hold a password, so messages and files get `name`. */
  readonly address: string;
  readonly name: string;
}

const SCHEMES = ['rtsp', 'rtsps', 'rtmp', 'rtmps', 'http', 'https', 'srt', 'tcp', 'udp', 'rtp'];
const SCHEME = /^([a-z][a-z\d+.-]+):\/\//i;
const CAMERA = /^(?:camera(?::(.+))?|(\d{1,2})|(\/dev\/(?:video\d+|v4l\/.+)))$/;
const HIDDEN = '***';
/** A shorter value in a query is a setting, and hiding it would garble the messages. */
const SHORTEST_TOKEN = 4;

/** A password may hold any character, so all up to the last `@` is taken for it. */
function partsOf(address: string): { scheme: string; login: string; host: string; rest: string } {
  const [, scheme = '', login = '', host, rest] = /^([^:/@]+:\/\/)?(?:(.*)@)?([^/?#]*)(.*)$/s.exec(address) as string[];
  return { scheme, login, host, rest };
}

/** Cameras and streaming services put passwords and keys in the path and the query too, so only the host is shown. */
function publicName(address: string): string {
  const { scheme, login, host, rest } = partsOf(address);
  // With an @ in the path or the query, what follows it is no host, and may be the end of a password.
  const shown = /[/?]/.test(login) || !/^[\w.:[\]-]*$/.test(host) ? HIDDEN : host;
  return `${scheme}${shown}${rest.length > 1 ? '/…' : ''}`;
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** The text without any address, and without whatever may be secret in this one. */
export function hideSecrets(text: string, { kind, address, name }: Source): string {
  if (kind !== 'network') return text;
  const { login, host, rest } = partsOf(address);
  const password = login.slice(login.indexOf(':') + 1);
  const tokens = `${password}/${name.includes(HIDDEN) ? host : ''}/${rest}`
    .split(/[/?&=#;:@]/)
    .filter(({ length }) => length >= SHORTEST_TOKEN);
  const secrets = [password, ...tokens].flatMap((secret) => (secret ? [secret, decoded(secret)] : []));
  return text
    .split(address)
    .flatMap((part) => part.split(/\b[a-z]+:\/\/[^\s']*[^\s':]/i))
    .map((part) =>
      secrets.toSorted((a, b) => b.length - a.length).reduce((left, secret) => left.replaceAll(secret, HIDDEN), part),
    )
    .join(name);
}

/** Tells what the user named. A file that exists is a file, even if it is called "0". */
export function parseSource(text: string): Source {
  if (text === '-') return { kind: 'pipe', address: 'pipe:0', name: 'standard input' };
  const scheme = SCHEME.exec(text)?.[1].toLowerCase();
  if (scheme && SCHEMES.includes(scheme)) {
    const address = scheme + text.slice(scheme.length);
    return { kind: 'network', address, name: publicName(address) };
  }
  if (scheme) throw new InputError(`${scheme}:// is no kind of stream that can be read. Use ${SCHEMES.join(', ')}.`);
  let entry: ReturnType<typeof statSync>;
  try {
    entry = statSync(text);
  } catch {}
  if (entry?.isFile() || entry?.isDirectory()) return { kind: 'file', address: text, name: text };
  const camera = CAMERA.exec(text);
  if (camera) {
    const address = camera[1] ?? camera[2] ?? camera[3] ?? '0';
    return { kind: 'camera', address, name: `camera ${address}` };
  }
  if (entry) return { kind: 'pipe', address: `file:${resolve(text)}`, name: text };
  // A mistyped address ends up here.
  const shown = /[@=]/.test(text) ? 'the source' : text;
  throw new InputError(
    `${shown}: no such file. Name a video, a camera such as 0, an address such as rtsp://host/path, or - for standard input.`,
  );
}

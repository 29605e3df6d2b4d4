import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { readdir, rm, stat, utimes, writeFile } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';

const HEARTBEAT_MS = 10_000;
/** A holder on another machine can be judged only by its silence, and the final pass of a long run is silent. */
const SILENT_FOR_DEAD_MS = 120_000;
const LOCK_NAME = /^lock\+(.*)\+(\d+)\+/;

const heldHere = new Set<string>();

function isRunning(pid: number): boolean {
  try {
    process.kill(pid, 0);
    // A killed process that nobody has reaped, as is usual in a container, still answers to its number.
    return process.platform !== 'linux' || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}

/** Who holds the lock file `name`; undefined if they are gone. */
async function liveHolder(directory: string, name: string): Promise<string | undefined> {
  const [, host, pid] = LOCK_NAME.exec(name) ?? [];
  const modified = (await stat(join(directory, name)).catch(() => undefined))?.mtimeMs ?? 0;
  if (Date.now() - modified > SILENT_FOR_DEAD_MS) return undefined;
  if (host === hostname() && !(Number(pid) === process.pid ? heldHere.has(name) : isRunning(Number(pid)))) return;
  return `process ${pid} on ${host}`;
}

/**
 * Takes a folder for this process, or names its holder. A lock left by a killed process is taken over at once.
 * Each contender writes its own file and then looks for others, so two can both lose but never both win.
 */
export async function lockFolder(directory: string): Promise<{ unlock: () => Promise<void> } | { holder: string }> {
  const ownName = `lock+${hostname()}+${process.pid}+${randomUUID()}`;
  const ownPath = join(directory, ownName);
  heldHere.add(ownName);
  await writeFile(ownPath, '');
  const heartbeat = setInterval(() => utimes(ownPath, new Date(), new Date()).catch(() => {}), HEARTBEAT_MS).unref();
  const unlock = async (): Promise<void> => {
    clearInterval(heartbeat);
    heldHere.delete(ownName);
    await rm(ownPath, { force: true });
  };
  for (const name of await readdir(directory)) {
    if (name === ownName || !LOCK_NAME.test(name)) continue;
    const holder = await liveHolder(directory, name);
    if (holder) {
      await unlock();
      return { holder };
    }
    await rm(join(directory, name), { force: true });
  }
  return { unlock };
}

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

export class Interrupted extends Error {
  constructor(readonly signal: NodeJS.Signals) {
    super('Interrupted. The same command again takes up any work that was saved.');
  }
}

/** Runs `work` with a signal that Ctrl-C or `kill` aborts, so that it can tidy up. A second Ctrl-C ends the process. */
export async function interruptible<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController();
  const interrupt = (signal: NodeJS.Signals): void => controller.abort(new Interrupted(signal));
  for (const signal of SIGNALS) process.once(signal, interrupt);
  // A job of a batch stops when the batch is gone, even if that was killed outright.
  const orphaned = (): void => interrupt('SIGHUP');
  if (process.connected === false) orphaned();
  process.once('disconnect', orphaned);
  try {
    return await work(controller.signal);
  } catch (error) {
    // Ctrl-C reaches child processes too, and their deaths must not be reported as the cause.
    throw controller.signal.aborted ? controller.signal.reason : error;
  } finally {
    process.off('disconnect', orphaned);
    for (const signal of SIGNALS) process.off(signal, interrupt);
  }
}

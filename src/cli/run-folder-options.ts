import type { Command } from 'commander';
import type { ConfigInput } from '../pipeline/config/config.js';
import { wholeNumber } from './eval-values.js';

export interface RunFolderFlags {
  readonly set?: readonly string[];
  readonly quiet?: boolean;
}

const append = (text: string, earlier: readonly string[] = []): string[] => [...earlier, text];

/** The flags of every command that writes a run folder, but for `--out`. */
export const addRunFolderOptions = (command: Command): Command =>
  command
    .option('--preset <name>', '"default", or "paper" for the method as published, or one of its ablations')
    .option('--config <file>', 'YAML settings, applied over the preset')
    .option('--set <key=value>', 'one setting, applied last; may be repeated', append)
    .option('--seed <number>', 'the same inputs and seed give the same results; by default 0', wholeNumber)
    .option('--force', 'replace a finished run in --out')
    .option('--quiet', 'show no progress');

/** The values of `--set`. They are checked with the rest of the configuration. */
export async function settingsOf({ set }: RunFolderFlags): Promise<ConfigInput | undefined> {
  return set && (await import('../pipeline/config/settings.js')).parseAssignments(set);
}

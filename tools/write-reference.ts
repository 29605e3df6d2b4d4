// Writes the reference parts of two doc pages from the code that they describe: npm run docs:reference.
// With --check, it fails if they are out of date.
import { readFileSync, writeFileSync } from 'node:fs';
import type { Command } from 'commander';
import { createProgram } from '../src/cli/program.js';
import { configSchema, loadConfig } from '../src/pipeline/config/config.js';
import { isTree, keysOf } from '../src/pipeline/config/settings.js';
import { packageFile } from '../src/support/package-files.js';

const MARKER = '<!-- The rest of this page is written by `npm run docs:reference`. -->';

const row = (...cells: string[]): string => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
const table = (...headings: string[]): string[] => ['', row(...headings), row(...headings.map(() => '---'))];

async function configurationReference(): Promise<string[]> {
  const presets = [await loadConfig(), await loadConfig({ preset: 'paper' })];
  const shown = (config: unknown, name: string): string => {
    const value = name.split('.').reduce((tree, key) => (isTree(tree) ? tree[key] : undefined), config);
    return value === undefined ? 'unset' : `\`${value}\``;
  };
  const keys = [...keysOf(configSchema)];
  // A group's own keys stand under its heading, before the groups within it.
  const groups = ['', ...keys.flatMap(([name, { properties }]) => (properties ? name : []))];
  const groupOf = ([name, { properties }]: (typeof keys)[number]): number =>
    groups.indexOf(properties ? name : name.slice(0, Math.max(0, name.lastIndexOf('.'))));
  return keys
    .sort((a, b) => groupOf(a) - groupOf(b))
    .flatMap(([name, { description = '', properties, enum: choices }]) => {
      if (properties)
        return [
          '',
          `### \`${name}\``,
          ...(description ? ['', description] : []),
          ...table('Key', '`default`', '`paper`', 'Meaning'),
        ];
      const meaning = choices
        ? `${description} One of ${choices.map((choice) => `\`${choice}\``).join(', ')}.`
        : description;
      return row(
        `\`${name.slice(name.lastIndexOf('.') + 1)}\``,
        ...presets.map((config) => shown(config, name)),
        meaning,
      );
    });
}

function commandReference(command: Command, path: string): string[] {
  if (command.commands.length > 0)
    return command.commands.flatMap((child) => commandReference(child, `${path} ${child.name()}`));
  let help = '';
  command
    .configureOutput({ writeOut: (text) => (help += text), getOutHelpWidth: () => 110, getOutHasColors: () => false })
    .outputHelp();
  return ['', `### \`${path}\``, '', '```text', help.trim(), '```'];
}

const references = {
  'docs/configuration.md': await configurationReference(),
  'docs/cli.md': commandReference(createProgram(), 'gapslam'),
};
for (const [page, lines] of Object.entries(references)) {
  const old = readFileSync(packageFile(page), 'utf8');
  const text = `${old.split(MARKER)[0]}${[MARKER, ...lines].join('\n')}\n`;
  if (!process.argv.includes('--check')) writeFileSync(packageFile(page), text);
  else if (text !== old) {
    console.error(`${page} is out of date. Run: npm run docs:reference`);
    process.exitCode = 1;
  }
}

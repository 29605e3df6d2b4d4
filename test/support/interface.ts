import type { Command } from 'commander';

/** Every command with each of its arguments, flags and choices, a line each. */
export function interfaceOf(command: Command, path = command.name()): string[] {
  const options = command.options.flatMap(({ long, short, required, optional, mandatory, argChoices = [] }) => [
    ...[long, short].filter(Boolean).map((flag) => `${flag}${required ? ' <>' : optional ? ' []' : ''}`),
    ...argChoices.map((choice) => `${long} ${choice}`),
    ...(mandatory ? [] : [`without ${long}`]),
  ]);
  const operands = command.registeredArguments.map(
    ({ required }, at) => `${required ? 'needs' : 'takes'} argument ${at}`,
  );
  return [
    ...[...options, ...operands].map((entry) => `${path}: ${entry}`),
    ...command.commands.flatMap((child) => interfaceOf(child, `${path} ${child.name()}`)),
  ];
}

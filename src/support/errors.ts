/** Where in the user's input a fault lies. */
export interface Place {
  readonly file: string;
  readonly line?: number;
}

/** Wrong input or usage. The message names the file, the place and the cure; the command line exits with status 2. */
export class InputError extends Error {
  override readonly name = 'InputError';

  constructor(message: string, place?: Place) {
    super(place ? `${place.file}${place.line === undefined ? '' : `:${place.line}`}: ${message}` : message);
  }
}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** Receives a notice or warning meant for the user. */
export type Warn = (message: string) => void;

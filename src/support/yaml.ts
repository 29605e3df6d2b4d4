import { Composer, type CST, type Document, LineCounter, Parser } from 'yaml';

export interface ParsedYaml {
  /** The first of the text's documents. */
  readonly document: Document;
  /** The first fault of syntax. */
  readonly error?: { readonly message: string; readonly line: number };
}

/** Every scalar stays text. It stops at the first stray token: the library is slow on thousands. */
export function parseYamlAsText(text: string, uniqueKeys: boolean): ParsedYaml {
  const lines = new LineCounter();
  const tokens: CST.Token[] = [];
  try {
    for (const token of new Parser(lines.addNewLine).parse(text)) {
      tokens.push(token);
      if (token.type === 'error') break;
    }
  } catch (error) {
    // The parser recurses once for each level of nesting.
    if (!(error instanceof RangeError)) throw error;
    tokens.push({ type: 'error', offset: lines.lineStarts.at(-1) ?? 0, source: '', message: 'Nested too deeply' });
  }
  const composer = new Composer({ schema: 'failsafe', logLevel: 'silent', uniqueKeys });
  const [document] = composer.compose(tokens, true, text.length);
  const [first] = document.errors;
  return { document, error: first && { message: first.message, line: lines.linePos(first.pos[0]).line } };
}
